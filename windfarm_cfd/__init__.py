"""Wind-farm flow simulation and optimisation."""

__version__ = "0.1.0"
