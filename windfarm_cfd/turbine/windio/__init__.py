"""Reads, validates, upgrades and writes windIO turbine files."""
