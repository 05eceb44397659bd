"""The default search: ruin and recreate, under annealing and in a population."""
