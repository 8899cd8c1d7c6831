"""The algorithms by name. A paper's rival is a general algorithm with that paper's parameters."""

import dataclasses
from collections.abc import Mapping
from importlib import import_module
from typing import Any, NamedTuple

from jaxsched.engine.algorithm import Algorithm, Method
from jaxsched.engine.generations import version_of
from jaxsched.errors import InputError, unknown
from jaxsched.problems.problem import Problem


class Entry(NamedTuple):
    home: str  # "module.Name" of a class, or of an instance with its parameters set; imported on first use
    summary: str
    problems: tuple[str, ...] = ()  # those it runs on; empty for all, a user's own included

    @property
    def method(self) -> Method:
        module, name = self.home.rsplit(".", 1)
        found = getattr(import_module(f"jaxsched.algorithms.{module}"), name)
        return found() if isinstance(found, type) else found


_SHOPS = ("flexible", "pickup")

REGISTRY: dict[str, Entry] = {
    "auto": Entry("search.auto.Auto", "the strongest method for the problem"),
    "dispatch": Entry(
        "search.dispatching.dispatch.Dispatch",
        "the dispatching rules: due date, shortest time, critical ratio, slack, apparent cost",
        (*_SHOPS, "dual-resource"),
    ),
    "exact": Entry("exact.Exact", "the whole front by CP-SAT", (*_SHOPS, "dual-resource", "serial-batch")),
    "iterated-greedy": Entry(
        "search.iterated_greedy.IteratedGreedy", "NEH and iterated greedy (Ruiz and Stützle 2007)", ("flow-shop",)
    ),
    "random": Entry("random_search.RandomSearch", "uniform random genomes"),
    "nsga": Entry("genetic.nsga.Nsga", "NSGA (Srinivas and Deb 1994)"),
    "nsga2": Entry("genetic.nsga2.Nsga2", "NSGA-II (Deb et al. 2002)"),
    "nsga3": Entry("genetic.nsga3.Nsga3", "NSGA-III (Deb and Jain 2014)"),
    "spea2": Entry("genetic.spea2.Spea2", "SPEA2 (Zitzler et al. 2001)"),
    "moead": Entry("genetic.moead.Moead", "MOEA/D (Zhang and Li 2007)"),
    "mheda": Entry("eda.estimation.MHEDA", "a Mallows model of the first front (Pérez-Rodríguez 2021)"),
    "meda": Entry("eda.estimation.MEDA", "MHEDA with tournaments; a reconstruction"),
    "mimic": Entry("eda.estimation.MIMIC", "an EDA on a chain of genes; a reconstruction"),
    "comit": Entry("eda.estimation.COMIT", "an EDA on a tree of genes; a reconstruction"),
    "boa": Entry("eda.estimation.BOA", "an EDA on a Bayesian network; a reconstruction"),
    "gradient-eda": Entry("eda.estimation.GRADIENT_EDA", "Plackett-Luce scores and logits, trained with optax"),
    "espea": Entry("papers.wang2024.espea.Espea", "SPEA2 with critical-block search (Wang et al. 2024)", _SHOPS),
    "rmoead": Entry("papers.wang2024.rmoead.Rmoead", "MOEA/D with Q-learning (Li et al. 2022); reconstructed", _SHOPS),
    "iavoa": Entry("papers.he2022.iavoa.Iavoa", "improved African vulture search (He et al. 2022)", ("dual-resource",)),
    "nima": Entry("papers.zhao2021.nima.Nima", "NSGA-II with iterated greedy (Zhao et al. 2021)", ("serial-batch",)),
    "nmma": Entry("papers.zhao2021.nmma.Nmma", "NSGA-II with trial swaps; a stand-in", ("serial-batch",)),
    "heda-vns": Entry("papers.deng2021.heda_vns.HedaVns", "an EDA with local search (Deng et al. 2021)", ("assembly",)),
    "hmobsa": Entry("papers.deng2021.hmobsa.Hmobsa", "backtracking search; a reconstruction", ("assembly",)),
    "ga-gso-gths": Entry("papers.deng2021.ga_gso_gths.GaGsoGths", "a GA with glowworms; reconstructed", ("assembly",)),
    "nsga2-wang": Entry("papers.wang2024.rivals.NSGA2_WANG", "nsga2 as Wang et al. 2024 ran it", _SHOPS),
    "nsga3-wang": Entry("papers.wang2024.rivals.NSGA3_WANG", "nsga3 as Wang et al. 2024 ran it", _SHOPS),
    "spea2-wang": Entry("papers.wang2024.rivals.SPEA2_WANG", "spea2 as Wang et al. 2024 ran it", _SHOPS),
    "moead-wang": Entry("papers.wang2024.rivals.MOEAD_WANG", "moead as Wang et al. 2024 ran it", _SHOPS),
    "nsga2-he": Entry("papers.he2022.rivals.NSGA2_HE", "nsga2 as a rival in He et al. 2022", ("dual-resource",)),
    "spea2-he": Entry("papers.he2022.rivals.SPEA2_HE", "spea2 as a rival in He et al. 2022", ("dual-resource",)),
    "nsga2-zhao": Entry("papers.zhao2021.rivals.NSGA2_ZHAO", "nsga2 as a rival in Zhao et al. 2021", ("serial-batch",)),
    "nsga3-zhao": Entry("papers.zhao2021.rivals.NSGA3_ZHAO", "nsga3 as a rival in Zhao et al. 2021", ("serial-batch",)),
    "nsga2-perez": Entry("papers.perez2021.rivals.NSGA2_PEREZ", "nsga2 as a rival in Pérez-Rodríguez 2021", ("hoist",)),
}


def prepare(
    problem: Problem, algorithm: str | Method | type[Method], settings: Mapping[str, Any]
) -> tuple[Problem, Method]:
    """The algorithm with a user's settings as it will run, and the problem with the decoder that it asks for."""
    method = _named(algorithm, problem) if isinstance(algorithm, str) else algorithm
    if isinstance(method, type) and issubclass(method, Method):
        method = method()
    if not isinstance(method, Method):
        raise InputError(f"the algorithm must be a name, or a subclass of jaxsched.Algorithm, not {algorithm!r}")
    method = method.configured(settings)
    if lacking := method.cannot(problem):
        raise InputError(f"{label(algorithm)} cannot {lacking}. Try auto.")
    problem = problem.refreshed()
    method = method.fitted(problem)
    if decoder := getattr(method, "decoder", ""):
        problem = problem.with_decoder(decoder)
    if isinstance(method, Algorithm) and method.own_code:
        problem = dataclasses.replace(problem, version=problem.version + version_of(problem, method))
    return problem, method


def label(algorithm: str | Method | type[Method]) -> str:
    """The name under which a run is reported."""
    if isinstance(algorithm, str):
        return algorithm
    return (algorithm if isinstance(algorithm, type) else type(algorithm)).__name__


def _named(name: str, problem: Problem) -> Method:
    if name not in REGISTRY:
        raise unknown("algorithm", name, REGISTRY)
    entry = REGISTRY[name]
    if entry.problems and problem.name not in entry.problems:
        raise InputError(f"{name} runs on {', '.join(entry.problems)}, not on {problem.name}. Try auto.")
    return entry.method
