"""The turbines of a case: layout, curves, blades and settings."""
