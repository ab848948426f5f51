"""The files that only runs with finite elements have."""
