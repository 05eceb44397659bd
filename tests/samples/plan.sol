Route #1: 2 1
Cost 271.35
