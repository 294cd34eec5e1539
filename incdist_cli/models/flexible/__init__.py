"""The survey's own rows below the top, and a curve of local Pareto indices in it (docs/flexible.md)."""
