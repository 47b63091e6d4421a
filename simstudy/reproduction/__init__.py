"""What `simstudy reproduce` does: run the shipped experiments, and write their scoreboard."""
