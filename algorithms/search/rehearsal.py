"""The search on the stated times, from which one on scenarios starts."""

import dataclasses

import numpy as np

from jaxsched.algorithms.search.graph_annealing.search import GraphAnnealing
from jaxsched.algorithms.search.graph_annealing.workshop import Workshop
from jaxsched.engine.host import UNLIMITED, Found, HostClock, State
from jaxsched.engine.parameters import part
from jaxsched.engine.relay import Relay
from jaxsched.problems.problem import Problem, pose
from jaxsched.problems.shop.data import NOT_DUE
from jaxsched.problems.shop.instance import ShopInstance

MARGIN = 1.0  # in standard deviations


class Rehearsal(GraphAnnealing):
    """An evaluation times a schedule in every scenario. So as many moves on the stated times count as one."""

    scenarios: int = part(1)

    def step(self, workshop: Workshop, state: State, rng: np.random.Generator, clock: HostClock) -> tuple[State, Found]:
        moves = min(clock.evaluations_left * self.scenarios, UNLIMITED)
        state, found = super().step(workshop, state, rng, clock._replace(evaluations_left=moves))
        return state, found._replace(evaluations=-(-found.evaluations // self.scenarios))


class Rehearsed(Relay):
    """`first` sees earlier due dates. On the true ones it would have no reason to leave an order any slack."""

    def narrowed(self, problem: Problem) -> Problem:
        assert problem.model is not None and isinstance(problem.instance, ShopInstance)
        return pose(problem.model, with_margins(problem.instance, MARGIN), self.objectives)


def with_margins(instance: ShopInstance, deviations: float) -> ShopInstance:
    """Each due date moves up by so many standard deviations of a run of typical work that lasts until then."""
    assert instance.shares is not None
    shop = instance.data
    low, high = (instance.shares - 1) * shop.time
    work = max(float(shop.time.sum(dtype=float)), 1)
    drift, variance = (low + high).sum() / 3 / work, (low**2 + high**2 - low * high).sum() / 18 / work
    ahead = (shop.due.astype(float) - instance.now).clip(0, int(shop.horizon))
    margin = (ahead * drift / (1 + drift) + deviations * np.sqrt(variance * ahead)).clip(0, ahead)
    due = np.where(shop.due == NOT_DUE, NOT_DUE, shop.due - np.rint(margin)).astype(np.int32)
    return dataclasses.replace(instance, data=shop._replace(due=due))
