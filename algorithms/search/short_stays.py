"""Slopes for annealing a pickup park. Its objectives are maxima, which most moves leave as they are."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxsched.problems.problem import Problem


def towards_short_stays(problem: Problem, schedule: Any) -> Array:
    """Per objective, most of the way from its value to a norm that every yard or every vehicle counts in."""
    load, stay = (times.astype(jnp.float32) for times in (schedule.load, schedule.completion - schedule.entry))
    longest = jnp.maximum(stay.max(), 1)
    slopes = {
        "makespan": 0.7 * (jnp.sqrt(jnp.square(load).mean()) - schedule.completion.max().astype(jnp.float32)),
        "max_stay": 0.8 * longest * ((((stay / longest) ** 4).sum() / len(stay) ** 0.5) ** 0.25 - 1),
    }
    return jnp.stack([slopes.get(goal.source, jnp.float32(0)) for goal in problem.goals])
