"""The discrete equations of one plane."""
