"""An experiment's YAML, with its groups and overrides, as checked keys."""
