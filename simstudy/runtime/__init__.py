"""The process that a run is a guest in: its warnings, files, shell and memory."""
