"""Imports and exports meshes."""
