"""The keys of an analysis options file."""
