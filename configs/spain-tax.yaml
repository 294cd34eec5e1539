# Spain's adults in 2005: a stand-in for the survey, corrected with a published tax table.
# docs/tutorial-tax-table.md goes through it, and data_samples/README.md credits both files.
about:
  title: Income inequality among Spain's adults, 2005
  population: Adults aged 20 and over in Spain
  income: Each adult's own yearly income, as near to the tax concept as the survey allows
  currency: EUR
  prices: Current prices of 2005
  source: Group means computed from INE's Encuesta de Condiciones de Vida 2006; tax table by Alvaredo and Saez
data:
  kind: micro
  path: ../data_samples/spain_2006_groups.csv # each row is the mean of ten or more adults
  income: income
  weight: weight

model:
  family: flexible

tax_table:
  path: ../data_samples/spain_2005_tax.csv
  rank: rank       # the share of adults below each bracket
  lower: threshold # the income at which the bracket starts

sensitivity:       # further fits, each with some keys changed
  recounted: {tax_table.ranked: adults}
  top_only: {tax_table.trust_from: 0.99}
  alone: {tax_table: null, missing_rich: {under_reporting: {form: any}, non_response: {form: any}}}
