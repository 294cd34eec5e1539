"""Lorenz curves over time, from income shares (Kobayashi and others 2022)."""
