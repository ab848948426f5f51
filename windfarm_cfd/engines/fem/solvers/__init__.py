"""Nonlinear and linear solvers. They know residuals and Jacobians, not physics."""
