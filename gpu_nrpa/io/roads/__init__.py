"""Road matrices from routing engines."""
