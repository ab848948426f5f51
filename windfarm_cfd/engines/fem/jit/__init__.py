"""Compiles forms and C++ on first use."""
