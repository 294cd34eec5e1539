"""Bayesian estimation of income distributions."""

__version__ = "0.1.0"
