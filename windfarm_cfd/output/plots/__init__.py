"""The pictures under plots/."""
