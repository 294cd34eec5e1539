"""What the commands do, for any kind of model: fit, compare, study, impute and report; workers and the cluster."""
