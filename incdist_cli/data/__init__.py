"""One table reader, and the datasets that stand on it."""
