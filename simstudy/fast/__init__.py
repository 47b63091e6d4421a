"""The threshold sweep: recognising it, its terms, and its tests' decisions."""
