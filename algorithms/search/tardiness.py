"""The objectives that are a weighted sum of the jobs' tardiness, given the right due dates and weights."""

import numpy as np

from jaxsched.problems.shop.data import Shop

OBJECTIVES = frozenset({"total_tardiness", "mean_tardiness", "total_flow_time"})


def terms(shop: Shop, objective: str) -> tuple[np.ndarray, np.ndarray]:
    """Each job's due date and weight."""
    due = shop.release if objective == "total_flow_time" else shop.due
    weight = np.ones_like(shop.weight) if objective == "mean_tardiness" else shop.weight
    return due, weight
