"""Compiled samplers. They know a log density and nothing of incomes."""

from incdist_cli.samplers import auto, metropolis

SAMPLERS = {"auto": auto.sample, "mh": metropolis.sample_fixed, "adaptive-mh": metropolis.sample_adaptive}
