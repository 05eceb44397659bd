"""Problems and plans in the user's units, in plain Python."""
