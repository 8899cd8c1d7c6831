"""MHEDA and its rivals (Pérez-Rodríguez 2021)."""
