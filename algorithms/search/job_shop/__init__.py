"""Breeding with short tabu searches, for the tardiness or the flow time of a small job shop with no other rule."""
