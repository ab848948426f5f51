"""Names the boundaries, and says which condition each has."""
