"""A checked experiment, its grid, and the interface of its cases."""
