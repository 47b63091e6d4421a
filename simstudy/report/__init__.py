"""Verdicts on printed values and claims, and the pages."""
