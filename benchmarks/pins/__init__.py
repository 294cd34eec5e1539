"""Independent values for the figures on which incdist and a paper differ. Nothing here imports incdist."""
