# Kakamu (2023), Tables 2 and 3, by `incdist compare-ml`; Table 1 with `--set model.components=3`.
# First: incdist simulate kakamu-2023-example-1.yaml --out deciles.csv
data: {kind: grouped, path: deciles.csv, upper: upper, count: count}
model: {family: lognormal-mixture}
simulate:
  kind: grouped
  n: 10000
  parameters:
    {weight_1: 0.2, mu_1: 2, sigma2_1: 0.3, weight_2: 0.5, mu_2: 3, sigma2_2: 0.1, weight_3: 0.3, mu_3: 4, sigma2_3: 0.2}
compare:
  families: [lognormal-mixture, gb2]
  estimators: [harmonic-mean, bridge] # the paper has the first
priors:
  mu: {dist: normal, mean: 0, sd: 10} # the mixture's other defaults are the paper's
  a: {dist: gamma, shape: 1, rate: 1}
  b: {dist: gamma, shape: 1, rate: 1}
  p: {dist: gamma, shape: 1, rate: 1}
  q: {dist: gamma, shape: 1, rate: 1}
# `auto` has the posterior of the paper's `rjmcmc-augmented`, and converges far sooner.
sampler: {method: auto}
