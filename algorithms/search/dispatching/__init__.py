"""Dispatching rules, which build a schedule in one pass."""
