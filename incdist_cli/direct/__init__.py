"""A survey's own estimates, with the standard errors that its design gives. No model of incomes enters."""
