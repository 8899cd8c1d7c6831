"""Crossover, mutation and neighbourhoods, written per gene kind for one individual."""
