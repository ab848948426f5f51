"""The constraints of turbine design."""
