"""Microdata written back with what a model adds to it."""
