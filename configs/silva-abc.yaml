# Silva (2023), section 5.1, as published: approximate Bayesian computation on centile means.
# It takes about half a minute a chain, and mixes slowly. For new work, prefer missing-rich.yaml.
data: {kind: micro, path: ../data_samples/simulated_survey.csv, income: income}
model: {family: gb2, finite_moment: 2}
missing_rich:
  under_reporting: {form: lpu}
  non_response: {form: truncation}
priors:
  a: {dist: gamma, shape: 1, rate: 1}
  b: {dist: gamma, shape: 5, scale: 2000}
  p: {dist: gamma, shape: 1, rate: 1}
  q: {dist: gamma, shape: 1, rate: 1}
  p_bar: {dist: beta, alpha: 8, beta: 5}
  delta: {dist: beta, alpha: 1, beta: 5}
  t: {dist: beta, alpha: 25, beta: 1}
sampler:
  method: abc-am
  tau: 25             # in euros; leave it out, and a pilot chooses
  candidates: 10
  adapt_after: 15000
  warmup: 50000       # then 200,000 steps, of which every 80th is kept
