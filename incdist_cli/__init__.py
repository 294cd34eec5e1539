"""Bayesian estimation of income distributions."""

from incdist_cli.legacy import finder
from incdist_cli.version import __version__

__all__ = ["__version__"]

finder.install()
