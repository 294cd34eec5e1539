"""Bayesian estimation of income distributions."""

__version__ = "0.2.0"
