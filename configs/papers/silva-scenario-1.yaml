# Silva (2023), section 5.1, scenario 1: the missing rich are ignored, so the fit describes only the survey.
data: {kind: micro, path: ../../data_samples/simulated_survey.csv, income: income} # 9,900 rows; see missing-rich.yaml
model: {family: gb2, finite_moment: 2} # a finite variance
priors:
  a: {dist: gamma, shape: 1, rate: 1}
  b: {dist: gamma, shape: 5, scale: 2000}
  p: {dist: gamma, shape: 1, rate: 1}
  q: {dist: gamma, shape: 1, rate: 1}
# Chains of 250,000 steps, of which the first 50,000 are discarded. tau is in euros. The paper has one chain;
# here they hardly move, so we pool four.
sampler: {method: abc-am, tau: 25, candidates: 10, adapt_after: 15000, chains: 4, warmup: 50000, draws: 2500, thin: 80}
