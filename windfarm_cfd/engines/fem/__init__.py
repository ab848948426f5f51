"""The finite-element engine: an adapter over the packages `fem`, `mesh`, `flow` and `solvers`."""
