# Silva (2023), Tables 1 and 2: twenty country-waves, as one batch. Point `path` at your copy of EU-SILC.
data:
  kind: eu-silc
  path: eu-silc
  where: {country: [AT, DE, FR, ES, IT], year: [2005, 2007, 2011, 2016]}
  unit: household # weighted by DB090 alone
  min_income: 1
  effective_size: kish # the paper takes no account of strata and PSUs
  official_income: false # nor of HY025
model: {family: gb2, finite_moment: 2} # a finite variance
missing_rich:
  under_reporting: {form: lpu}
  non_response: {form: truncation}
  baseline: false
priors:
  a: {dist: gamma, shape: 1, rate: 1}
  b: {dist: gamma, shape: 5, scale: 2000}
  p: {dist: gamma, shape: 1, rate: 1}
  q: {dist: gamma, shape: 1, rate: 1}
  # The paper does not cut this prior. Uncut, a single chain can stick in a mode among low incomes.
  p_bar: {dist: beta, alpha: 8, beta: 5, lower: 0.5}
  delta: {dist: beta, alpha: 1, beta: 5}
  t: {dist: beta, alpha: 25, beta: 1}
# Chains of 250,000 steps, of which the first 50,000 are discarded. tau is in euros. The paper has one chain;
# here they hardly move, so we pool four.
sampler:
  method: abc-am
  tau: 25
  candidates: 10
  adapt_after: 15000
  simulated_size: rows # as published
  chains: 4
  warmup: 50000
  draws: 2500
  thin: 80
