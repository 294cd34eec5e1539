# A clustered survey's own figures with their errors, for the nation and its regions. The sample is simulated.
data:
  kind: micro
  path: ../data_samples/simulated_households.csv
  income: income
  weight: weight
  size: members             # a row is a household, and the figures are for persons
  equivalence: square-root  # or per-capita, {column: NAME}, or {oecd: {children: NAME}}
  strata: region
  psu: district             # its ids count within their stratum

indicators:                 # beside the standard ones
  poor_50: {figure: fgt, alpha: 0, line: {of_median: 0.5}}
  severity: {figure: fgt, alpha: 2, line: 9000}
  bottom_50: {figure: share, from: 0, to: 0.5}

breakdown: [region]
