"""Estimation of distribution algorithms."""

from jaxsched.algorithms.eda.estimation import Eda

__all__ = ["Eda"]
