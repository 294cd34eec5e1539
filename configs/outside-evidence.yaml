# A survey, and a top income share from tax data that informs its correction.
# After `incdist fit`, `incdist impute` on this file writes the survey back corrected.
data: {kind: micro, path: ../data_samples/simulated_survey.csv, income: income}
model: {family: gb2}
missing_rich:
  under_reporting: {form: lpu}
  non_response: {form: truncation}
outside_evidence:
  - {figure: top_share, top: 0.01, value: 0.0632, se: 0.002}   # the simulated population's true share
impute: {method: missing-rich, versions: 1}
