# Decoster and De Swerdt (2008), Tables 1 and 2 and Figure 1. It needs the Belgian household budget survey of 2001 and
# a file of tax returns; give the columns their names there.
#   incdist impute decoster-belgium.yaml --out imputed.csv && incdist report imputed.csv --out imputed.html
impute:
  method: engel
  donor: budget_2001.csv
  recipient: tax_returns.csv
  goods:
    [food, beverages, alcohol, tobacco, clothing, rent, maintenance, energy, private_transport, public_transport,
     health, leisure, heating_fuels, diesel, car_fuel, other]
  smooth: [income, age] # with a product kernel
  linear: [household_size, children, region] # or whichever traits both files have
  noise: residual # the paper's; `two-part` keeps the zeros
