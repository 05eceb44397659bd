"""Plans as tables, in and out."""
