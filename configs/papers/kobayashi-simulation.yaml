# Kobayashi and others (2022), Table 1. First: incdist simulate kobayashi-simulation.yaml --out series.csv
data:
  kind: shares
  path: series.csv
  period: period
  shares: [share_1, share_2, share_3, share_4, share_5]
  sample_size: sample_size
model:
  family: singh-maddala
  dynamics: ar1
  likelihood: dirichlet # its default priors are the paper's
sampler: {method: armh-gibbs, chains: 1, warmup: 2000, draws: 10000, thin: 1}
simulate:
  kind: shares
  periods: 500
  n: [5000, 6000, 7000, 8000, 9000, 10000, 11000, 12000, 13000, 14000, 15000]
  # rho_q is 0.5 in the table, and 0.8 in the text.
  parameters: {mu_a: 1.25, rho_a: 0.8, tau2_a: 0.015, mu_q: 0.4, rho_q: 0.5, tau2_q: 0.02}
