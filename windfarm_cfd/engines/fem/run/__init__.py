"""The parts of a run that only finite elements have."""
