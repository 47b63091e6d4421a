"""What readers get of a result. It needs the stored table and record, and no analysis."""
