# Kakamu (2025), Tables 1 to 5 and A1: how often does each estimator pick the true lognormal? Run it with `incdist compare-ml`.
simulate: {kind: grouped, n: 1000, groups: 10, seed: 1, parameters: {mu: 1, sigma2: 0.5}}
model: {family: lognormal, finite_moment: 0}    # the truth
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
