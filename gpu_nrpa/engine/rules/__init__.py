"""The rules of a route, stated once for every search on the CPU."""
