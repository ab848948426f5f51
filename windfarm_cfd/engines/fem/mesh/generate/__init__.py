"""Makes the first mesh of each shape, and fits it to terrain."""
