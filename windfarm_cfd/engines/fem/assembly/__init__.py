"""Finite-element machinery that knows neither wind nor turbines."""
