# Add a simulated budget survey's spending to a simulated income file.
#   incdist impute spending.yaml --out imputed.csv
impute:
  method: engel
  donor: ../data_samples/simulated_budget.csv
  recipient: ../data_samples/simulated_tax.csv
  goods: [food, tobacco]
  smooth: [income, age]
  logs: [income]
  linear: [children, region]
  noise: two-part # or the paper's residual, or none
