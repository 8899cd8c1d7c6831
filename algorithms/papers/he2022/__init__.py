"""IAVOA and its rivals (He et al. 2022)."""
