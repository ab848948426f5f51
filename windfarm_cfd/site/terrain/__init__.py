"""The ground of a case."""
