"""The tables under data/."""
