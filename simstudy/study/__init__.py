"""One experiment, from its check to its written results."""
