"""Why visits are unserved."""
