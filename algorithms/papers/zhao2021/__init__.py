"""NIMA and its rivals (Zhao et al. 2021)."""
