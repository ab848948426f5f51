"""The steady flow solvers, behind one interface."""
