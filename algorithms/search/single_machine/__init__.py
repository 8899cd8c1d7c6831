"""Simulated annealing on the order of one machine's jobs, for their tardiness or their flow time."""
