"""The keys under which release 0.1.0 stored its runs. These are records: they never follow the code.

That release keyed a run by the name of a class and by all of its settings, so the classes and defaults that it
had are written down here, with the way in which its `auto` chose.
"""

import dataclasses
import hashlib
import json
import math
from collections.abc import Mapping
from pathlib import Path

from jaxsched import kernels
from jaxsched.engine.budget import Budget
from jaxsched.engine.checkpoint import FORMER_DEFAULTS
from jaxsched.errors import warn
from jaxsched.genome import Choice
from jaxsched.problems.problem import Problem
from jaxsched.studies import store
from jaxsched.studies.definition import Study
from jaxsched.studies.trials import Trial
from jaxsched.studies.variants import Variant

Settings = Mapping[str, object]

JOB_SHOPS = ("flexible", "pickup", "dual-resource")

_BRED: Settings = {"decoder": "", "population": 100, "crossover_rate": 0.9, "mutation_rate": 0.8}
_GENETIC: Settings = {
    **_BRED,
    **{"seeding": "random", "sequence_crossover": "pox", "choice_crossover": "uniform"},
    **{"sequence_mutation": "swap", "choice_mutation": "change"},
}
_NSGA2: Settings = {**_GENETIC, "mating": "crowded", "ties": "children"}
_NSGA3: Settings = {**_GENETIC, "directions": 0, "mating": "rank", "ties": "children"}
_SPEA2: Settings = {**_GENETIC, "archive": 0, "neighbour": 0, "normalise": True, "mating": "fitness"}
_MOEAD: Settings = {**_GENETIC, "neighbours": 20, "replacements": 2, "locality": 0.9, "normalise": True}
_EDA: Settings = {
    **{"decoder": "", "population": 1000, "selection": "half", "sequence_model": "mallows"},
    **{"choice_model": "marginals", "guarded": False, "replacement": 100, "keep_by": ""},
    **{"optimiser": "adam", "learning_rate": 0.3, "steps": 3},
}
_WANG: Settings = {"decoder": "append", "crossover_rate": 1.0, "seeding": "rules", "choice_crossover": "two-point"}
_SPEA2_WANG: Settings = {**_SPEA2, **_WANG, "normalise": False, "mating": "uniform"}
_MOEAD_WANG: Settings = {**_MOEAD, **_WANG, "replacements": 0, "locality": 1.0, "normalise": False, "batched": False}
_HE: Settings = {"crossover_rate": 0.8, "mutation_rate": 0.15, "choice_mutation": "pairs"}
_ZHAO: Settings = {
    **_GENETIC,
    **{"crossover_rate": 1.0, "mutation_rate": 0.1, "sequence_crossover": "pmx", "mating": "rank", "ties": "parents"},
}
_PEREZ: Settings = {"population": 1000, "mutation_rate": 0.2, "choice_mutation": "each"}
_DENG: Settings = {**_BRED, "speeds": "random", "archive": 64}
_IAVOA: Settings = {
    **{"decoder": "", "population": 100, "bank": 0, "r1": 1.3, "r2": 0.5, "p1": 0.7, "p2": 0.7, "p3": 0.3},
    **{"best_leads": 0.8, "boundary": 0.35, "segment": 0.225, "omega": 1.0, "beta": 1.5, "swaps": 3},
}
_HEDA: Settings = {
    **{"decoder": "", "population": 50, "aggregation_rate": 0.4, "learning_rate": 0.3, "product_bias": True},
    **{"sequence_search": True, "speed_search": True, "searched": 5, "sequence_tries": 10, "speed_tries": 2},
    **{"least_diversity": 0.3, "restart_aggregation": 1.0, "archive": 64},
}
_GLOWWORMS: Settings = {
    **{"crossover_rate": 0.6, "mutation_rate": 0.05, "stride": 5, "largest_radius": 20.0, "decay": 0.4, "gain": 0.6},
    **{"radius_rate": 0.08, "neighbours": 5, "first_luciferin": 5.0, "slowed": 5},
}

_METHODS: dict[str, tuple[str, Settings]] = {
    "exact": ("Exact", {"workers": 8}),
    "random": ("RandomSearch", {"decoder": "", "population": 100}),
    "nsga": ("Nsga", {**_GENETIC, **_PEREZ, "sharing_radius": 0.1, "front_decay": 0.9}),
    "nsga2": ("Nsga2", _NSGA2),
    "nsga3": ("Nsga3", _NSGA3),
    "spea2": ("Spea2", _SPEA2),
    "moead": ("Moead", {**_MOEAD, "batched": False}),
    "mheda": ("Eda", {**_EDA, "selection": "front"}),
    "meda": ("Eda", {**_EDA, "selection": "tournament"}),
    **{name: ("Eda", {**_EDA, "sequence_model": name, "choice_model": name}) for name in ("mimic", "comit", "boa")},
    "gradient-eda": ("Eda", {**_EDA, "sequence_model": "plackett-luce", "choice_model": "logits"}),
    "espea": ("Espea", {**_SPEA2_WANG, "decoder": "insertion", "local_search": True}),
    "rmoead": ("Rmoead", {**_MOEAD_WANG, "window": 40, "greed": 0.8, "learning_rate": 0.4, "discount": 0.6}),
    "iavoa": ("Iavoa", _IAVOA),
    "nima": ("Nima", {**_ZHAO, "period": 300, "rounds": 3, "removed_families": 3, "temperature": 1.0, "passes": 10}),
    "nmma": ("Nmma", {**_ZHAO, "trials": 5}),
    "heda-vns": ("HedaVns", _HEDA),
    "hmobsa": ("Hmobsa", {**_DENG, "population": 50, "mutation_rate": 0.1}),
    "ga-gso-gths": ("GaGsoGths", {**_DENG, **_GLOWWORMS}),
    "nsga2-wang": ("Nsga2", {**_NSGA2, **_WANG, "mating": "uniform"}),
    "nsga3-wang": ("Nsga3", {**_NSGA3, **_WANG, "mating": "uniform"}),
    "spea2-wang": ("Spea2", _SPEA2_WANG),
    "moead-wang": ("Moead", _MOEAD_WANG),
    "nsga2-he": ("_PairedNsga2", {**_NSGA2, **_HE, "ties": "parents"}),
    "spea2-he": ("_PairedSpea2", {**_SPEA2, **_HE}),
    "nsga2-zhao": ("ZhaoNsga2", _ZHAO),
    "nsga3-zhao": ("Nsga3", {**_ZHAO, "directions": 0, "mating": "uniform"}),
    "nsga2-perez": ("_ArchivedNsga2", {**_NSGA2, **_PEREZ, "ties": "parents"}),
}
_AUTO = ("decoder", "population", "searches", "crossover_rate", "mutation_rate")


def identity(trial: Trial) -> str | None:
    """What 0.1.0 called this trial; None if it could not have made it, or knew it by its compiled program."""
    name, recipe, changed = trial.variant.algorithm, trial.case.recipe, trial.variant.changed
    if not recipe or not isinstance(name, str):
        return None
    former = FORMER_DEFAULTS.get(name, {})
    if any(changed.get(setting) != value for setting, value in former.items()):
        return None
    changed = {setting: value for setting, value in changed.items() if setting not in former}
    if name == "auto" and set(changed) <= set(_AUTO):
        kind, settings, own_budget = _auto(trial.case.problem, changed)
        budget = trial.limits or own_budget
    elif name in _METHODS and set(changed) <= set(_METHODS[name][1]):
        kind, defaults = _METHODS[name]
        settings = _with(defaults, changed)
        budget = trial.budget
    else:
        return None
    document, objectives, decoder = recipe
    facts = [1, kind, settings, dataclasses.asdict(budget), name, document.digest, list(objectives.values()), decoder]
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()[:32]


def continued(study: Study, out: Path | None) -> Study:
    """The study with the defaults of 0.1.0, if that release began its folder. So no table mixes old and new."""
    former = [_former_defaults(variant) for variant in study.variants]
    if not (out and any(former) and store.has_format_1(out)):
        return study
    for variant, settings in zip(study.variants, former, strict=True):
        for name, value in settings.items():
            warn(
                f"jaxsched 0.1.0 began {out}, so {variant.label} keeps {name}={value}, which is no longer the default. "
                "Set it in the study to choose, or make all runs anew with --overwrite."
            )
    return dataclasses.replace(study, variants=list(map(Variant.at, study.variants, former)))


def _former_defaults(variant: Variant) -> Settings:
    """Those that the study leaves open."""
    former = FORMER_DEFAULTS.get(variant.algorithm, {}) if isinstance(variant.algorithm, str) else {}
    return {name: value for name, value in former.items() if name not in (*variant.settings, *variant.factors)}


def superseded(trial: Trial) -> bool:
    """Whether 0.1.0 made this trial by another method than today's."""
    return trial.variant.algorithm == "auto" and trial.case.problem.name in JOB_SHOPS


def _with(defaults: Settings, changed: Settings) -> Settings:
    return {name: changed.get(name, default) for name, default in defaults.items()}


def _auto(problem: Problem, changed: Settings) -> tuple[str, Settings, Budget]:
    """The class that `auto` chose, its settings, and its own budget."""
    length = problem.genes[0].length
    objectives = {goal.source for goal in problem.goals}
    if problem.name == "serial-batch" and kernels.available():
        budget = Budget(evaluations=min(3_000 * length**3, 320 * (12_000_000 // (60 + length))))
        return "SerialBatchSearch", _with({"decoder": "", "population": 8}, changed), budget

    annealing = {"decoder": "", "population": 16, "crossover_rate": 0.1, "mutation_rate": 0.1}
    if problem.name in JOB_SHOPS:
        annealing |= {"decoder": "delayed", "population": 8} if "max_stay" in objectives else {"decoder": "insertion"}
    chains = _with(annealing, changed)
    budget = Budget(evaluations=max(2_000, 10**8 // (200 + sum(gene.length for gene in problem.genes))))
    if problem.name not in JOB_SHOPS or "makespan" not in objectives or not kernels.available():
        return "Annealing", chains, budget

    sizes = {"population": 12, "searches": 2} if length > 3000 else {"population": 32, "searches": 8}
    tabu = {"decoder": "", "crossover_rate": 1.0, "mutation_rate": 0.0, **sizes}
    if isinstance(population := changed.get("population"), int):
        changed = {**changed, "population": min(population, 64)}
    if not objectives <= {"makespan", "total_workload", "max_workload"}:
        return "Relay", {"decoder": chains["decoder"], "tabu": _with(tabu, changed), "annealing": chains}, budget
    options = math.prod(gene.widest for gene in problem.genes if isinstance(gene, Choice))
    stretch = max(20, min(10_000, 4_000_000 // (length + 32 * options)))
    budget = Budget(evaluations=min(300 * length**2, 80 * stretch))
    return "Memetic", _with(tabu | {"decoder": "append"}, changed), budget
