# Kakamu (2023), Tables 4 and 5, by `incdist compare-ml`: the truth is GB2.
# First: incdist simulate kakamu-2023-example-2.yaml --out deciles.csv
data: {kind: grouped, path: deciles.csv, upper: upper, count: count}
model: {family: gb2}
simulate: {kind: grouped, n: 10000, parameters: {a: 2, b: 10, p: 2.5, q: 1.5}}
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
