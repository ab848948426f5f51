"""The files and the report of a design."""
