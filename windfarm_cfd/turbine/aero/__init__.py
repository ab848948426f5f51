"""Rotor aerodynamics: blades, polars, BEM and the regulated power curve."""
