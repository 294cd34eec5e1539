"""Income distributions: families, missing-rich blocks, Lorenz curves, and the priors of their parameters."""
