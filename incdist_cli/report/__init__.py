"""Runs as people read them. Everything here works from a run folder alone."""
