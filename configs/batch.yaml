# One fit for each country and year of a file, the changes between the years, and the countries pooled.
# Give the same command again, and it fits only what has changed.
data:
  kind: micro
  path: ../data_samples/simulated_countries.csv # or a pattern, as in waves/*.dta
  income: income
  by: [country, year]
model: {family: singh-maddala}
batch:
  changes: {over: year}
  pool:
    over: country
    population: {North: 5, South: 20} # in any unit
    price_level: {North: 1.25, South: 0.8} # incomes are divided by these
