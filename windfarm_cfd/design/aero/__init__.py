"""Differentiable rotor aerodynamics, for design."""
