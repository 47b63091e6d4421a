"""Our numbers, held against a source's printed values and claims."""
