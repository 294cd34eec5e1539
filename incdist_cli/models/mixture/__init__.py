"""Lognormal mixtures of unknown size (Kakamu 2023): the hierarchical prior, and two samplers."""
