"""The five papers' tables, through the command line. docs/reproduction.md gives the method."""
