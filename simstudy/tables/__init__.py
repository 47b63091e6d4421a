"""Cases that come from a table."""
