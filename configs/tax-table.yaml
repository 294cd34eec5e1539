# The population's income distribution, from a survey that misses the rich and a tax table that does not.
# To fit your own files, change the paths and the columns. Paths are relative to this file.
# The population behind these simulated samples has a Gini of 0.336, and its top 1% have 5.6% of all income.
about:                      # what a report says of the data
  title: Income inequality in a simulated country
  population: Simulated households
  income: Yearly disposable income
  currency: EUR
  prices: current prices
  source: A survey and a tax table that incdist simulated

data:
  kind: micro
  path: ../data_samples/simulated_top_survey.csv
  income: income
  # weight: weight          # survey weights
  # household: household_id # if the rows are persons who share a household income

model:
  family: flexible          # the survey's own rows, below a smooth top

tax_table:
  path: ../data_samples/simulated_top_table.csv
  rank: rank                # the share of the population below each bracket
  lower: threshold
  mean: mean
  # concept: same           # if the table is of exactly the survey's people, income and year
  # unit: adult             # whom the table ranks, if that is not the survey's rows
  # comparable: taxable     # the survey's column in the table's concept, if that is not `income`

# With no tax table, take that section out and put this one in. The result is then a wide range.
# missing_rich:
#   under_reporting: {form: any}
#   non_response: {form: any}

breakdown: [region]

# `incdist impute` writes the survey back with the correction. `incdist fit` ignores this section.
impute: {method: missing-rich, margins: [region]}
