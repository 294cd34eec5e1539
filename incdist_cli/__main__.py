"""`python -m incdist_cli` is the `incdist` command."""

from incdist_cli.cli.app import main

main()
