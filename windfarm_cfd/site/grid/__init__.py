"""The size and the grid lines of a mesh, known before it is built."""
