"""Indicators of level, inequality and poverty, of a sample and of a model."""
