"""Marginal likelihoods and information criteria, from a log density and draws of it."""
