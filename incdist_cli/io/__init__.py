"""From files and data frames to tables: formats, headers, numbers and labels."""
