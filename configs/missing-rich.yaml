# Silva's correction for the missing rich, which assumes that incomes follow a family. On real data, tax-table.yaml does better.
# To fit your own file, change `path` and `income`. Paths are relative to this file.
data:
  kind: micro
  path: ../data_samples/simulated_survey.csv
  income: income
  # weight: weight          # survey weights
  # household: household_id # if the rows are persons who share a household income

model:
  family: gb2

missing_rich:               # take out either block, or both
  under_reporting: {form: lpu}      # above some rank, a share of each further euro goes unreported
  non_response: {form: truncation}  # above some rank, nobody responds

# Every parameter has a default prior. State your own, or fix a parameter with a number:
# priors:
#   delta: {dist: beta, alpha: 1, beta: 5}
#   p_bar: 0.5

# `incdist simulate` made the sample from this section, which `incdist fit` ignores.
# The values are the benchmark of Silva (2023): the true Gini is 0.348 and the true mean 15,054.
simulate:
  kind: micro
  n: 9900
  seed: 1
  parameters: {a: 2.3, b: 10000, p: 1.75, q: 1.25, p_bar: 0.5, delta: 0.15, t: 0.99}
