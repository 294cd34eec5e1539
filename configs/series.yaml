# One corrected series over six waves, of which only 2015, 2016 and 2018 have a tax table. docs/series.md goes through it.
# The true Ginis are 0.312, 0.323, 0.333, 0.345, 0.345 and 0.351.
about: {title: Income inequality in a simulated country, currency: EUR, source: Surveys and tax tables that incdist simulated}
data:
  kind: micro
  path: ../data_samples/simulated_series.csv
  income: income
  by: year
model: {family: flexible}
tax_table:
  path: ../data_samples/simulated_series_tax.csv # each wave takes the rows of its own year
  rank: rank
  lower: threshold
  mean: mean
batch:
  carry: {over: year} # with `breaks: [2018]`, nothing would be carried across a new method in 2018
  changes: {over: year}
