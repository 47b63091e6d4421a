"""The one general plot, and which figures a result gets."""
