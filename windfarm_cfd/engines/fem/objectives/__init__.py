"""Studies and objectives that only the finite-element engine has."""
