"""The shop under its three names. They differ only in defaults, in the genome, and in the words for their columns."""

import functools
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from jaxsched.problems.document import Column, Kind, Layout, Schema
from jaxsched.problems.model import Model
from jaxsched.problems.shop import bounds, building, checker, decoding, plans, scenarios
from jaxsched.problems.shop.data import NOBODY
from jaxsched.problems.shop.instance import ShopInstance
from jaxsched.problems.shop.objectives import OBJECTIVES
from jaxsched.problems.shop.rules import RULES
from jaxsched.problems.shop.rules.skills import WORKER

# The order in files. That of the tables and columns of format 1 is part of an instance's digest.
_TABLES = ("operations", "jobs", "machines", "workers", "transfers", "setups", "downtime", "shifts")
_COLUMNS = (
    "job",
    "part",
    "operation",
    "machine",
    "worker",
    "time",
    "time_per_piece",
    "setup",
    "release",
    "due",
    "family",
)
_OBJECTIVES = Column("objectives", Kind.NAME, False, since=2)
_SETUP_COLUMNS = (Column("setup", Kind.DURATION, required=False), Column("setup_start", Kind.MOMENT, required=False))
_HARD_LIMITS = {"latest_end", "max_wait", "pins", "rare_stretches"}


def _schema(tables: Collection[str], lacked: Collection[str], words: Mapping[str, tuple[str, ...]]) -> Schema:
    """In format 1 a preset had only some `tables`, and its operations `lacked` some columns of the others'."""

    def place(name: str, known: tuple[str, ...]) -> int:
        return known.index(name) if name in known else len(known)

    layouts = []
    for name in sorted(dict.fromkeys(name for rule in RULES for name in rule.columns), key=lambda n: place(n, _TABLES)):
        columns = [column for rule in RULES for column in rule.columns.get(name, ())]
        if name == "operations":
            columns.sort(key=lambda column: place(column.name, _COLUMNS))
            columns = [replace(column, since=2) if column.name in lacked else column for column in columns]
        columns = [replace(column, synonyms=(*words.get(column.name, ()), *column.synonyms)) for column in columns]
        layouts.append(Layout(name, tuple(columns), name == "operations", 1 if name in tables else 2))
    return Schema(tuple(layouts), (_OBJECTIVES, *(setting for rule in RULES for setting in rule.settings)))


def _defaults(*names: str) -> Callable[[ShopInstance], tuple[str, ...]]:
    """The file's own setting, or else those of `names` that the instance has the data for."""

    def chosen(instance: ShopInstance) -> tuple[str, ...]:
        if given := instance.document.setting("objectives"):
            return tuple(given.replace(",", " ").replace(";", " ").split())
        return tuple(name for name in names if not OBJECTIVES[name].needs(instance))

    return chosen


def _own_columns(instance: ShopInstance) -> tuple[Column, ...]:
    crew = instance.data.crew
    always = crew is not None and crew.setter is None and bool(crew.worker.min() != NOBODY)
    worker = () if crew is None else (replace(WORKER, required=always),)
    return worker if instance.data.setups is None else (*worker, *_SETUP_COLUMNS)


_WITH_SETUPS = "operations", "machines", "setups", "downtime", "shifts"

FLEXIBLE = Model(
    name="flexible",
    summary="job shop and flexible job shop, with every rule of the shop",
    schema=_schema(_WITH_SETUPS, ["worker"], {}),
    build=building.build,
    decoders={"insertion": decoding.insertion, "append": decoding.append, "delayed": decoding.delayed},
    objectives=OBJECTIVES,
    default_objectives=_defaults("makespan", "total_workload"),
    check=checker.check,
    encode=plans.encode,
    own_columns=_own_columns,
    other_times=("setup", "setup_start", "entry", "completion", "load", "work"),
    lean=(decoding.insertion, decoding.append),
    exact="jaxsched.problems.shop.exact",
    limited=lambda instance: bool(instance.rules & _HARD_LIMITS),
    impossible=bounds.impossible,
    data_for=scenarios.data_for,
)

PICKUP = replace(
    FLEXIBLE,
    name="pickup",
    summary="the shop as vehicles that load at several yards; the park's makespan and the longest stay",
    schema=_schema(_WITH_SETUPS, ["worker"], {"job": ("vehicle", "truck"), "machine": ("yard",)}),
    default_objectives=_defaults("makespan", "max_stay"),
)

DUAL_RESOURCE = replace(
    FLEXIBLE,
    name="dual-resource",
    summary="the shop with workers who walk between machines",
    schema=_schema(("operations", "machines", "workers", "transfers"), ["family", "weight"], {}),
    build=functools.partial(building.build, paired=True, walking=True),
    decoders={"append": decoding.append, "insertion": decoding.insertion, "delayed": decoding.delayed},
    default_objectives=_defaults("makespan", "mean_tardiness"),
)
