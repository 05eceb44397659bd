"""Days that do not go as planned: simulating them, planning for them, and measuring their spreads."""
