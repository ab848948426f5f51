"""The keys of a parameter file, with their types, defaults and help."""
