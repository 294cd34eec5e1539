# A lognormal mixture with an unknown number of components, on the first example of Kakamu (2023).
data: {kind: grouped, path: ../data_samples/simulated_mixture_deciles.csv, upper: upper, count: count}
model: {family: lognormal-mixture, components: unknown}

# The sample comes from this section. Its true Gini is 0.420.
simulate:
  kind: grouped
  n: 10000
  parameters:
    {weight_1: 0.2, mu_1: 2, sigma2_1: 0.3, weight_2: 0.5, mu_2: 3, sigma2_2: 0.1, weight_3: 0.3, mu_3: 4, sigma2_3: 0.2}
