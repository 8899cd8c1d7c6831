"""The algorithms by name. A paper's rival is a general algorithm with that paper's parameters."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any, NamedTuple

from jaxsched.engine.algorithm import Algorithm, Solver
from jaxsched.errors import InputError, unknown
from jaxsched.problems.problem import Problem


class Entry(NamedTuple):
    home: str  # "module.Name" of a class, or of an instance with its parameters set; imported on first use
    summary: str
    problems: tuple[str, ...] = ()  # those it runs on; empty for all, a user's own included

    @property
    def method(self) -> Algorithm | Solver:
        module, name = self.home.rsplit(".", 1)
        found = getattr(import_module(f"jaxsched.algorithms.{module}"), name)
        return found() if isinstance(found, type) else found


_SHOPS = ("flexible", "pickup")

REGISTRY: dict[str, Entry] = {
    "auto": Entry("auto.Auto", "the strongest method for the problem"),
    "exact": Entry("exact.Exact", "the whole front by CP-SAT", (*_SHOPS, "dual-resource", "serial-batch")),
    "random": Entry("random_search.RandomSearch", "uniform random genomes"),
    "nsga": Entry("nsga.Nsga", "NSGA (Srinivas and Deb 1994)"),
    "nsga2": Entry("nsga2.Nsga2", "NSGA-II (Deb et al. 2002)"),
    "nsga3": Entry("nsga3.Nsga3", "NSGA-III (Deb and Jain 2014)"),
    "spea2": Entry("spea2.Spea2", "SPEA2 (Zitzler et al. 2001)"),
    "moead": Entry("moead.Moead", "MOEA/D (Zhang and Li 2007)"),
    "mheda": Entry("eda.MHEDA", "a Mallows model of the first front (Pérez-Rodríguez 2021)"),
    "meda": Entry("eda.MEDA", "MHEDA with tournaments; a reconstruction"),
    "mimic": Entry("eda.MIMIC", "an EDA on a chain of genes; a reconstruction"),
    "comit": Entry("eda.COMIT", "an EDA on a tree of genes; a reconstruction"),
    "boa": Entry("eda.BOA", "an EDA on a Bayesian network; a reconstruction"),
    "gradient-eda": Entry("eda.GRADIENT_EDA", "Plackett-Luce scores and logits, trained with optax"),
    "espea": Entry("espea.Espea", "SPEA2 with seeding and critical-block search (Wang et al. 2024)", _SHOPS),
    "rmoead": Entry("rmoead.Rmoead", "MOEA/D with Q-learning (Li et al. 2022); a reconstruction", _SHOPS),
    "iavoa": Entry("iavoa.Iavoa", "improved African vulture search (He et al. 2022)", ("dual-resource",)),
    "nima": Entry("nima.Nima", "NSGA-II with iterated greedy (Zhao et al. 2021)", ("serial-batch",)),
    "nmma": Entry("nmma.Nmma", "NSGA-II with trial swaps; a stand-in", ("serial-batch",)),
    "heda-vns": Entry("heda_vns.HedaVns", "an EDA with neighbourhood search (Deng et al. 2021)", ("assembly",)),
    "hmobsa": Entry("hmobsa.Hmobsa", "backtracking search; a reconstruction", ("assembly",)),
    "ga-gso-gths": Entry("ga_gso_gths.GaGsoGths", "a GA with glowworms; a reconstruction", ("assembly",)),
    "nsga2-wang": Entry("peers.NSGA2_WANG", "nsga2 as Wang et al. 2024 ran it", _SHOPS),
    "nsga3-wang": Entry("peers.NSGA3_WANG", "nsga3 as Wang et al. 2024 ran it", _SHOPS),
    "spea2-wang": Entry("peers.SPEA2_WANG", "spea2 as Wang et al. 2024 ran it", _SHOPS),
    "moead-wang": Entry("peers.MOEAD_WANG", "moead as Wang et al. 2024 ran it", _SHOPS),
    "nsga2-he": Entry("peers.NSGA2_HE", "nsga2 as a rival in He et al. 2022", ("dual-resource",)),
    "spea2-he": Entry("peers.SPEA2_HE", "spea2 as a rival in He et al. 2022", ("dual-resource",)),
    "nsga2-zhao": Entry("peers.NSGA2_ZHAO", "nsga2 as a rival in Zhao et al. 2021", ("serial-batch",)),
    "nsga3-zhao": Entry("peers.NSGA3_ZHAO", "nsga3 as a rival in Zhao et al. 2021", ("serial-batch",)),
    "nsga2-perez": Entry("peers.NSGA2_PEREZ", "nsga2 as a rival in Pérez-Rodríguez 2021", ("hoist",)),
}


def prepare(
    problem: Problem, algorithm: str | Algorithm | Solver, settings: Mapping[str, Any]
) -> tuple[Problem, Algorithm | Solver]:
    """The algorithm with a user's settings as it will run, and the problem with the decoder that it asks for."""
    if isinstance(algorithm, str):
        if algorithm not in REGISTRY:
            raise unknown("algorithm", algorithm, REGISTRY)
        entry = REGISTRY[algorithm]
        if entry.problems and problem.name not in entry.problems:
            raise InputError(f"{algorithm} runs on {', '.join(entry.problems)}, not on {problem.name}. Try auto.")
        algorithm = entry.method
    method = algorithm.configured(settings)
    if isinstance(method, Solver):
        return problem, method
    fitted = method.fitted(problem)
    return problem.with_decoder(fitted.decoder) if fitted.decoder else problem, fitted
