"""Reads a windIO plant file."""
