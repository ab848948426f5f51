"""Controls, objectives, constraints, their adjoint gradients, and the optimisers."""
