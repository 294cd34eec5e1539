"""What a user should know before quoting a run: warnings, the predictive check, and sensitivity to the priors."""
