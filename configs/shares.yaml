# Inequality over time from quintile shares, on a series simulated by the design of Kobayashi and others (2022).
#   incdist fit shares.yaml
#   incdist compare-ml shares.yaml --out runs/shares-compared
data:
  kind: shares
  path: ../data_samples/simulated_quintiles.csv
  period: period
  shares: [share_1, share_2, share_3, share_4, share_5]
  sample_size: sample_size

model:
  family: singh-maddala
  dynamics: ar1
  likelihood: auto # or dirichlet, the paper's
  forecast: 3
  changes: [[1, 40]]

compare:
  families: [lognormal, singh-maddala]
  dynamics: [ar1, random-walk]

# How the sample was made. The paper's own design has 500 periods.
simulate:
  kind: shares
  periods: 40
  n: [5000, 6000, 7000, 8000, 9000, 10000, 11000, 12000, 13000, 14000, 15000]
  parameters: {mu_a: 1.25, rho_a: 0.8, tau2_a: 0.015, mu_q: 0.4, rho_q: 0.5, tau2_q: 0.02}
