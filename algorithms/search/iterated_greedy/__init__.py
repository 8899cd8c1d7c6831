"""NEH (Nawaz, Enscore and Ham 1983) and iterated greedy (Ruiz and Stützle 2007), for the flow shop."""

from jaxsched.algorithms.search.iterated_greedy.method import IteratedGreedy

__all__ = ["IteratedGreedy"]
