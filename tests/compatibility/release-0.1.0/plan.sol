Route #1: 1 9 12 5 2 13 3 11 6 8
Route #2: 7 10 14 4
Cost 487.95
