# Kobayashi and others (2022), Table 2: eighteen models, by `incdist compare-ml`. It needs the quintile shares of
# workers' households in Japan's Family Income and Expenditure Survey, monthly from 2000 to 2018.
data: {kind: shares, path: fies_monthly.csv, period: month, shares: [q1, q2, q3, q4, q5], sample_size: 10000}
compare:
  families: [lognormal, singh-maddala, dagum, kakwani, ortega, rasche]
  dynamics: [ar1, random-walk, independent]
model:
  likelihood: dirichlet # its default priors are the paper's
sampler: {method: armh-gibbs, chains: 1, warmup: 2000, draws: 10000, thin: 1}
