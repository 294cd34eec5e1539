"""Many fits in one command, and what follows from them together."""
