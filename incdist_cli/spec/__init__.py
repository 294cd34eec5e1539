"""The YAML spec: its keys, and how a file is read. Nothing here imports NumPy."""
