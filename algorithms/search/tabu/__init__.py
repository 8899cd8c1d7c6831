"""A tabu search on the disjunctive graph of a shop. It is a CPU kernel, and has no pure JAX twin."""
