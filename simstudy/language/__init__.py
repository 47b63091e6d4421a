"""The expressions of an experiment: their names, values, functions and plugins."""
