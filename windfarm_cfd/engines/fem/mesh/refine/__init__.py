"""Refines a mesh in regions."""
