"""Steady RANS with k-epsilon-fP, and its wall function."""
