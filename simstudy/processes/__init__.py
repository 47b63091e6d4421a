"""Cases that are drawn from a data-generating process."""
