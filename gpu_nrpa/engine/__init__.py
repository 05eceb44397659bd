"""Integer arrays, compiled loops and back ends. Nothing here decides how the time is spent."""
