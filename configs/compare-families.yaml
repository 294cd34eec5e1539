# Which distribution does a table of deciles support? Run it with `incdist compare-ml`; `incdist fit` fits `model` alone.
data:
  kind: grouped
  path: ../data_samples/simulated_deciles.csv
  upper: upper          # empty for the open top class
  count: count
  # mean: mean          # class means sharpen the top greatly
  boundaries: quantile  # `fixed` for brackets that were set in advance
model: {family: singh-maddala}
compare:
  families: [lognormal, dagum, singh-maddala, gb2]
  estimators: [bridge, bic]

# The sample comes from this section. Its true Gini is 0.386.
simulate: {kind: grouped, n: 10000, groups: 10, seed: 1, parameters: {a: 2, b: 30000, q: 1.8}}
