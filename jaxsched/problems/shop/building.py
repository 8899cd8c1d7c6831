"""From a document to a shop, by walking the rules."""

import dataclasses
import math

import numpy as np

from jaxsched.errors import InputError, warn
from jaxsched.genome import Choice, Sequence
from jaxsched.problems.document import MOST_TICKS, Document
from jaxsched.problems.shop.data import Genome, PairedGenome, Pairs, Shop, as_type
from jaxsched.problems.shop.draft import Draft, Modes
from jaxsched.problems.shop.instance import ShopInstance
from jaxsched.problems.shop.repair import repaired
from jaxsched.problems.shop.rules import RULES

MOST_PAIRS = 2**23


def build(document: Document, *, paired: bool = False, walking: bool = False) -> ShopInstance:
    """If `paired`, machine and worker are genes of their own. If `walking`, workers take the jobs' transfer times."""
    draft = Draft(_with_fine_ticks(_with_jobs(document)), walking)
    for rule in RULES:
        rule.read(draft)
    for rule in RULES:
        rule.build(draft)
    draft.faults.raise_any()
    if draft.idle:
        idle = ", ".join(list(draft.idle)[:10]) + (" and others" if len(draft.idle) > 10 else "")
        warn(f"{document.source}: no operation uses the {idle}, so rows about that are passed over. Is it spelt right?")

    # A train that misses its max_wait has been held back until the horizon at most, and the rest follows it.
    horizon = (draft.settled + draft.elapsed(draft.busy)) * (2 if "max_wait" in draft.rules else 1)
    draft.document.check_horizon(horizon - min(0, int(draft.arrays["due"].min()), int(draft.situation.start.min())))
    pairs = _pairs(draft.modes, document.source) if paired else None
    shop: Shop = as_type(Shop(**draft.arrays, horizon=horizon, tick=None, pairs=pairs), np.int32)
    shop = shop._replace(tick=np.ones(1, np.int16 if horizon < np.iinfo(np.int16).max else np.int32))

    sequence = Sequence.of(np.diff(shop.first if shop.strands is None else shop.strands.first))
    genes: Genome | PairedGenome = Genome(sequence, Choice.of(shop.options))
    if pairs is not None:
        genes = PairedGenome(sequence, Choice.of(pairs.machine_options), Choice.of(pairs.worker_options))
    names = {"machine": tuple(draft.machines)} | ({"worker": tuple(draft.workers)} if shop.crew else {})
    built = ShopInstance(draft.document, draft.routing, names, shop, genes, rules=frozenset(draft.rules), **draft.facts)
    return built if built.previous is None else repaired(built, built.previous)


def _with_jobs(document: Document) -> Document:
    """Where no job is an order for a part, a column of parts that stands alone names the jobs."""
    table = document.table("operations")
    if "job" in table.columns or document.table("jobs").uses("part"):
        return document
    columns = {"job" if name == "part" else name: cells for name, cells in table.columns.items()}
    renamed = dataclasses.replace(
        table, columns=columns, labels={**table.labels, "job": table.labels.get("part", "column 'part'")}
    )
    return dataclasses.replace(document, tables=document.tables | {"operations": renamed})


def _with_fine_ticks(document: Document) -> Document:
    needed = math.lcm(*(rule.ticks(document) for rule in RULES))
    if needed > MOST_TICKS:
        raise InputError(f"{document.source}: the times have too many decimals to be held exactly. Round them.")
    enough = document.ticks_per_unit % needed == 0
    return document if enough else dataclasses.replace(document, finer=math.lcm(document.finer, needed))


def _pairs(modes: Modes, source: str) -> Pairs:
    row, machine = _ranked(modes.operation, modes.machine)
    column, worker = _ranked(modes.operation, modes.worker + 1)
    shape = *machine.shape, worker.shape[1]
    if math.prod(shape) > MOST_PAIRS:
        raise InputError(
            f"{source}: {shape[0]:,} operations, with up to {shape[1]:,} machines and {shape[2]:,} "
            f"workers each, pass the limit of {MOST_PAIRS:,} combinations. List fewer options."
        )
    number = np.full(shape, -1)
    number[modes.operation, row, column] = np.arange(len(row))
    time = np.where(number < 0, -1, modes.time[number])
    fastest = np.where(number < 0, MOST_TICKS + 1, time).argmin(axis=2)
    first = (np.cumsum(modes.counts) - modes.counts)[:, None, None]
    number = np.where(number < 0, np.take_along_axis(number, fastest[:, :, None], axis=2), number).clip(min=first)
    task = np.stack([number - first, modes.machine[number], modes.worker[number], modes.time[number]], axis=-1)
    options = (1 + np.count_nonzero(np.diff(listed), axis=1) for listed in (machine, worker))
    return Pairs(*options, machine, worker - 1, time, fastest, task.ravel())  # type: ignore[call-arg]


def _ranked(operation: np.ndarray, resource: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Per mode, the rank of its resource among those of its operation; and those in order, repeating the last."""
    size = resource.max() + 1
    distinct, rank = np.unique(operation * size + resource, return_inverse=True)
    counts = np.bincount(distinct // size)
    rank = rank - (np.cumsum(counts) - counts)[operation]
    listed = np.zeros((len(counts), counts.max()), np.int64)
    listed[operation, rank] = resource
    return rank, np.maximum.accumulate(listed, axis=1)
