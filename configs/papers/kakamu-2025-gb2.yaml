# Kakamu (2025), Tables 6 and A2, by `incdist compare-ml`: the truth is GB2, with n of 1,000, 10,000 and 100,000 and
# (p, q) of (1.5, 1), (3, 1), (1, 1.5), (1, 3), (2.5, 1.5) and (1.5, 2.5). ../kakamu-study.yaml gives Tables 1 to 5 and A1.
simulate: {kind: grouped, n: 1000, groups: 10, seed: 1, parameters: {a: 2, b: 1, p: 1.5, q: 1}}
model: {family: gb2, finite_moment: 0}
study: {replications: 1000}
compare:
  families: [lognormal, dagum, singh-maddala]
  estimators: [harmonic-mean, geweke, chib-jeliazkov, aic, bic, dic]
  criteria_at: posterior-mean                   # `maximum` gives the textbook AIC and BIC
priors:
  mu: {dist: normal, mean: 0, sd: 10}
  sigma2: {dist: inverse-gamma, shape: 2, scale: 1}
  a: {dist: gamma, shape: 2, rate: 1}
  b: {dist: gamma, shape: 2, rate: 1}
  p: {dist: gamma, shape: 2, rate: 1}
  q: {dist: gamma, shape: 2, rate: 1}
sampler: {method: mh, chains: 1, warmup: 2000, draws: 2000, thin: 1}
