"""Maps of routes for notebooks and for matplotlib. They know points and labels, and nothing of plans."""
