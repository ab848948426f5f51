"""Time stepping, and the checkpoints of its adjoint."""
