"""ESPEA and its rivals (Wang et al. 2024)."""
