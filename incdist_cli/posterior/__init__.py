"""Priors, coordinates and likelihoods: a log density over an unconstrained vector."""
