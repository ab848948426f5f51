"""Reads and writes users' text, tables and YAML, and keeps track of an output folder's files."""
