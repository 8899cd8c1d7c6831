"""`auto`: the strongest method that we have for a problem and its objectives."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import kernels
from jaxsched.algorithms.annealing import Annealing
from jaxsched.algorithms.slopes import towards_short_stays
from jaxsched.algorithms.tabu import shops
from jaxsched.algorithms.tabu.memetic import LARGE, MOST_MEMBERS, TOTALS, Memetic
from jaxsched.engine.algorithm import Algorithm, Offer
from jaxsched.engine.budget import Budget, Clock
from jaxsched.engine.parameters import parameter
from jaxsched.errors import warn
from jaxsched.genome import join
from jaxsched.problems.problem import Problem

TABU_SHARE = 0.25


class Auto(Algorithm):
    """It only chooses; the method that `fitted` returns does the work. Its own value serves for each -1."""

    population: int = parameter(-1, "members, chains or walks; -1 lets the method choose", low=-1, high=10**6)
    searches: int = parameter(-1, "tabu searches side by side; raise it to use over 8 cores", low=-1, high=200)
    crossover_rate: float = parameter(-1.0, "how often a search starts from a child", low=-1, high=1)
    mutation_rate: float = parameter(-1.0, "how often a step changes more than it must", low=-1, high=1)

    def fitted(self, problem: Problem) -> Algorithm:
        given = {name: value for name, value in self.settings().items() if value not in (-1, "")}
        method = _method_for(problem)
        parts = [method.tabu, method.annealing] if isinstance(method, Relay) else [method]
        if unused := set(given).difference(*(part.settings() for part in parts)):
            warn(f"the method that auto chose has no use for {', '.join(sorted(unused))}")

        def configured(part: Any) -> Any:
            own = {name: value for name, value in given.items() if name in part.settings()}
            if isinstance(part, Memetic) and "population" in own:  # for it, only a ceiling
                own["population"] = min(own["population"], MOST_MEMBERS)
            return part.configured(own)

        if isinstance(method, Relay):
            return Relay(given.get("decoder", method.decoder), *map(configured, parts))
        return configured(method).fitted(problem)


def _method_for(problem: Problem) -> Algorithm:
    if problem.name == "serial-batch":
        from jaxsched.algorithms.auto_serial_batch import SerialBatchSearch

        return SerialBatchSearch() if SerialBatchSearch.suits(problem) else Annealing()
    if problem.name not in shops.PROBLEMS:
        return Annealing()
    names = {goal.source for goal in problem.goals}
    annealing = Annealing(decoder="insertion", first=shops.starts)
    if "max_stay" in names:  # a chain with a slope to follow is best left to walk for long
        walking = {"population": 8, "heat": 0.06, "restarts": 0.02}
        annealing = annealing.replace(decoder="delayed", slope=towards_short_stays, **walking)
    if "makespan" not in names or not kernels.available():
        return annealing
    # In a very large shop no search comes to an end, so many of them would only share out the moves.
    tabu = Memetic(population=12, searches=2) if len(problem.data.job) > 3 * LARGE else Memetic()
    if names <= set(TOTALS):
        return tabu.replace(decoder="append")  # which rebuilds exactly the schedule that the search found
    return Relay(annealing.decoder, tabu, annealing)


class Relay(Algorithm):
    """Tabu search for the makespan on the first part of the budget; then annealing, which draws on its front."""

    on_host = True

    tabu: Memetic = Memetic()
    annealing: Annealing = Annealing()

    def settings(self) -> dict[str, Any]:
        return {"decoder": self.decoder, "tabu": self.tabu.settings(), "annealing": self.annealing.settings()}

    def as_arrays(self) -> "Relay":
        return self.replace(tabu=self.tabu.as_arrays(), annealing=self.annealing.as_arrays())

    def budget(self, problem: Problem) -> Budget:
        return self.annealing.budget(problem)

    def memory(self, problem: Problem) -> int:
        return self.tabu.memory(problem) + self.annealing.memory(problem)

    def init(self, problem: Problem, key: Array) -> tuple[Any, Offer]:
        keys = jax.random.split(key)
        (tabu, first), (chains, second) = (self.tabu.init(problem, keys[0]), self.annealing.init(problem, keys[1]))
        return (tabu, chains), Offer(join(first.points, second.points), first.evaluations + second.evaluations)

    def step(self, problem: Problem, state: Any, key: Array, clock: Clock) -> tuple[Any, Offer]:
        rows = max(self.tabu.searches, self.annealing.trials(problem))

        def search() -> tuple[Any, Offer]:
            left = clock.evaluations_left * (TABU_SHARE - clock.progress) / (1 - clock.progress)
            own = clock._replace(progress=clock.progress / TABU_SHARE, evaluations_left=left.astype(jnp.int32) + 1)
            tabu, offer = self.tabu.step(problem, state[0], key, own)
            return (tabu, state[1]), _padded(offer, rows)

        def anneal() -> tuple[Any, Offer]:
            own = clock._replace(progress=(clock.progress - TABU_SHARE) / (1 - TABU_SHARE))
            chains, offer = self.annealing.step(problem, state[1], key, own)
            return (state[0], chains), _padded(offer, rows)

        return lax.cond(clock.progress < TABU_SHARE, search, anneal)


def _padded(offer: Offer, rows: int) -> Offer:
    count = len(offer.points.values)
    points = jax.tree.map(lambda array: jnp.pad(array, ((0, rows - count), (0, 0))), offer.points)
    return Offer(points, jnp.asarray(offer.evaluations, jnp.int32), jnp.arange(rows) < count)
