"""`auto`: the strongest method that we have for a problem's rules and objectives."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from jaxsched.algorithms.search import first_genomes
from jaxsched.algorithms.search.annealing import Annealing
from jaxsched.algorithms.search.dispatching.dispatch import Dispatch
from jaxsched.algorithms.search.graph_annealing.search import GraphAnnealing
from jaxsched.algorithms.search.job_shop.method import JobShop
from jaxsched.algorithms.search.rehearsal import Rehearsal, Rehearsed
from jaxsched.algorithms.search.short_stays import towards_short_stays
from jaxsched.algorithms.search.single_machine.method import SingleMachine
from jaxsched.algorithms.search.tabu.memetic import MOST_MEMBERS, Memetic
from jaxsched.algorithms.search.tabu.windows import Windows
from jaxsched.engine.algorithm import Algorithm, Method
from jaxsched.engine.parameters import parameter
from jaxsched.engine.relay import Relay
from jaxsched.errors import warn
from jaxsched.kernels import direct
from jaxsched.problems.problem import Problem
from jaxsched.problems.shop.data import Shop
from jaxsched.problems.shop.scenarios import EXPECTED

M = TypeVar("M", bound=Method)

VERY_LARGE = 3000  # operations


class Auto(Algorithm):
    """It only chooses; the method that `fitted` returns does the work. Its own value serves for each -1."""

    population: int = parameter(-1, "members, chains or walks; -1 lets the method choose", low=-1, high=10**6)
    searches: int = parameter(-1, "searches side by side; raise it to use over 8 cores", low=-1, high=200)
    crossover_rate: float = parameter(-1.0, "how often a search starts from a child", low=-1, high=1)
    mutation_rate: float = parameter(-1.0, "how often a step changes more than it must", low=-1, high=1)

    def fitted(self, problem: Problem) -> Method:
        given = {name: value for name, value in self.settings().items() if value not in (-1, "")}
        method = next(each for each in _candidates(problem) if each.cannot(problem) is None)
        parts = [method.first, method.then] if isinstance(method, Relay) else [method]
        if unused := set(given).difference(*(part.described() for part in parts)):
            warn(f"the method that auto chose has no use for {', '.join(sorted(unused))}")
        if isinstance(method, Relay):
            return method.replace(first=_with(method.first, given), then=_with(method.then, given).fitted(problem))
        return _with(method, given).fitted(problem)


def _with(method: M, settings: Mapping[str, Any]) -> M:
    own = {name: value for name, value in settings.items() if name in method.described()}
    if isinstance(method, Memetic) and "population" in own:  # for it, only a ceiling
        own["population"] = min(own["population"], MOST_MEMBERS)
    return method.configured(own)


def _candidates(problem: Problem) -> Iterator[Method]:
    """The strongest first. Each says itself which rules and objectives it can handle, and the last handles all."""
    if isinstance(problem.data, Shop):
        yield from _for_shops(problem)
    else:  # a shop's run is spared these imports
        from jaxsched.algorithms.search.auto_serial_batch import SerialBatchSearch
        from jaxsched.algorithms.search.iterated_greedy import IteratedGreedy

        yield IteratedGreedy()
        if SerialBatchSearch.suits(problem):
            yield SerialBatchSearch()
    yield Annealing()


def _for_shops(problem: Problem) -> Iterator[Method]:
    objectives = {goal.source for goal in problem.goals}
    annealing = Annealing(decoder="insertion", first=first_genomes.balanced)
    if "max_stay" in objectives:  # a chain with a slope to follow is best left to walk for long
        walking = {"population": 8, "heat": 0.06, "restarts": 0.02}
        annealing = annealing.replace(decoder="delayed", slope=towards_short_stays, **walking)
    if direct.available() and problem.data.scenarios is not None:  # the stated times lead near a good plan, and faster
        stated = dict.fromkeys(goal.source.removeprefix(EXPECTED) for goal in problem.goals if not goal.own)
        rehearsal = Rehearsal(scenarios=problem.data.scenarios.work.shape[2])
        yield Rehearsed(first=rehearsal, then=annealing, share=0.4, objectives=tuple(stated))
    if direct.available():
        very_large = len(problem.data.job) > VERY_LARGE
        tabu = Windows() if very_large else Memetic()
        yield tabu
        yield Relay(first=Dispatch(), then=SingleMachine())
        yield Relay(first=Dispatch(), then=JobShop())
        if "makespan" in objectives:
            if very_large:  # no search comes to an end there, so many of them would only share out the moves
                yield Relay(first=tabu, then=Memetic(population=12, searches=2), share=0.5)
            then = GraphAnnealing(settled=("makespan",))
            yield Relay(first=tabu, then=then, share=0.7 / len(objectives), objectives=("makespan",))
        yield GraphAnnealing()
        if "makespan" in objectives:
            yield Relay(first=tabu, then=annealing)
        if built_in := tuple(goal.source for goal in problem.goals if not goal.own):
            yield Relay(first=Dispatch(), then=annealing, objectives=built_in)
    yield annealing
