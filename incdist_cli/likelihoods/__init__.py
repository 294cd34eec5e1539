"""The terms of a log likelihood, one for each kind of data. Any model of incomes can take them."""
