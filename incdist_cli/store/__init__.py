"""The run folder: its typed record, its tables, and how it is written and read."""
