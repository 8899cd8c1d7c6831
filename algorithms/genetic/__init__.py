"""The genetic algorithms, which run on every problem."""
