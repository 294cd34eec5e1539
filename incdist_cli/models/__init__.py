"""The kinds of model: one interface in `base`, a package for each kind, and their list in `registry`."""
