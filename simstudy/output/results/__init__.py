"""A finished run, and its files."""
