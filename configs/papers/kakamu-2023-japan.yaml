# Kakamu (2023), Tables 6 and 8, by `incdist compare-ml`; Table 7 with `--set model.components=2`.
# It needs the nine decile bounds, in million yen, of Japan's Family Income and Expenditure Survey for 2020. Choose
# two-or-more-person or workers' households with `where`.
data: {kind: grouped, path: fies_2020.csv, upper: upper, sample_size: 10000, where: {households: workers}}
model: {family: lognormal-mixture}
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
