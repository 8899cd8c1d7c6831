"""Simulated annealing on the graph of a shop, for due dates and for every rule."""
