"""Evaluation, the one generational loop, its stop rules and its checkpoints."""
