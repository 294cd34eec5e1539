# Kakamu (2025), Table 7, by `incdist compare-ml`; Table 8 is its lognormal run.
# It needs the nine decile bounds, in million yen, of Japan's Family Income and Expenditure Survey for 2020. Choose
# two-or-more-person or workers' households with `where`.
data: {kind: grouped, path: fies_2020.csv, upper: upper, sample_size: 10000, where: {households: workers}}
model: {finite_moment: 0}
compare:
  families: [lognormal, dagum, singh-maddala]
  estimators: [harmonic-mean, geweke, chib-jeliazkov]
priors:
  mu: {dist: normal, mean: 0, sd: 10}
  sigma2: {dist: inverse-gamma, shape: 2, scale: 1}
  a: {dist: gamma, shape: 2, rate: 1}
  b: {dist: gamma, shape: 2, rate: 1}
  p: {dist: gamma, shape: 2, rate: 1}
  q: {dist: gamma, shape: 2, rate: 1}
sampler: {method: mh, chains: 1, warmup: 2000, draws: 20000, thin: 1}
