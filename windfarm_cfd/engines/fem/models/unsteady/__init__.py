"""The equations of a time step."""
