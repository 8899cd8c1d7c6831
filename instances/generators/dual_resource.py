"""Workers, transfers and due dates for a flexible job shop, at the sizes of He, Tang and Luan (2022).

The paper's numbers are not published, so the ranges of skills, times and transfers are ours. Every draw is a
hash of its name and indices, so no draw depends on another.
"""

import hashlib
import itertools
import math
import re
from fractions import Fraction
from pathlib import PurePath
from typing import NamedTuple

from jaxsched import problems
from jaxsched.engine.parameters import parameter
from jaxsched.errors import InputError, warn
from jaxsched.instances.generators.recipe import Drawn, Recipe, listing, require_size
from jaxsched.problems.document import MOST_RESOURCES, Document, Number, Table

# Jobs, operations, machines and workers. DMKxx extends Brandimarte's mkxx, and DDPxx Dauzère-Pérès's xxa.
PAPER = {
    "DMK01": (10, 55, 6, 4),
    "DMK02": (10, 58, 6, 4),
    "DMK03": (15, 150, 8, 6),
    "DMK04": (15, 90, 8, 5),
    "DMK05": (15, 106, 4, 3),
    "DMK06": (10, 150, 15, 10),
    "DMK07": (20, 100, 5, 4),
    "DMK08": (20, 225, 10, 8),
    "DMK09": (20, 240, 10, 8),
    "DMK10": (20, 240, 15, 10),
    "DMK11": (30, 179, 5, 4),
    "DMK12": (30, 193, 10, 8),
    "DMK13": (30, 231, 10, 8),
    "DMK14": (30, 277, 15, 12),
    "DMK15": (30, 284, 15, 12),
    **{f"DDP{number}": (15, 293, 8, 6) for number in range(10, 13)},
    **{f"DDP{number}": (20, 387, 10, 8) for number in range(13, 19)},
}
_SIZES = ("jobs", "machines", "operations", "options", "longest")


class Keyed(NamedTuple):
    name: str
    seed: int

    def word(self, tag: str, *indices: int) -> int:
        text = "/".join(map(str, (*self, tag, *indices)))
        return int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:8], "big")

    def between(self, low: int, high: int, tag: str, *indices: int) -> int:
        return low + self.word(tag, *indices) % (high - low + 1)


class _Base(NamedTuple):
    """A shop without workers. Each operation has its name, and a time by machine number."""

    jobs: dict[str, list[tuple[str, dict[int, Number]]]]
    machines: list[str]


class Generator(Recipe):
    extends = True

    jobs: int = parameter(10, "jobs, without --from", low=1)
    machines: int = parameter(6, "machines, without --from", low=1, high=MOST_RESOURCES)
    operations: int = parameter(5, "operations of each job, without --from", low=1)
    options: int = parameter(3, "the most machines that can do one operation, without --from", low=1)
    longest: int = parameter(20, "the longest time of the fastest worker, without --from", low=1, high=10**6)
    workers: int = parameter(
        0, "workers; 0 for the paper's number, or else three to four machines", high=MOST_RESOURCES
    )
    name: str = parameter("", "keys the draws, with the seed; empty for the paper's name, such as DMK01")

    def draw(self, seed: int | None, base: Document | None) -> Drawn:
        known = "" if base is None else _name_in_paper(base)
        keyed = Keyed(self.name or known or "shop", seed or 0)
        shop = self._random(keyed) if base is None else self._read(base, known)
        workers = self.workers or (PAPER[known][3] if known else math.ceil(0.75 * len(shop.machines)))
        settings = {} if base is None else {name: base.setting(name) for name in ("unit", "start")}
        return _extended(shop, workers, keyed), settings | {"unit": settings.get("unit") or "minutes"}

    def _random(self, keyed: Keyed) -> _Base:
        widest, count = min(self.options, self.machines), self.jobs * self.operations
        require_size(count, count * widest)

        def times(o: int) -> dict[int, Number]:
            wanted, chosen, attempts = keyed.between(1, widest, "options", o), set[int](), itertools.count()
            while len(chosen) < wanted:
                chosen.add(keyed.between(0, self.machines - 1, "machine", o, next(attempts)))
            return {machine: keyed.between(1, self.longest, "base", o, machine) for machine in sorted(chosen)}

        jobs = {
            str(job + 1): [(str(step + 1), times(job * self.operations + step)) for step in range(self.operations)]
            for job in range(self.jobs)
        }
        return _Base(jobs, listing("machine", self.machines)["machine"])

    def _read(self, base: Document, known: str) -> _Base:
        if sizes := [name for name in _SIZES if getattr(self, name) != getattr(Generator(), name)]:
            raise InputError(f"{base.source} fixes the shop's sizes. Leave out {', '.join(sizes)}, or --from.")
        instance = problems.from_document(base).instance
        shop, routing, table = instance.data, instance.routing, base.table("operations")
        lost = [name for name in table.columns if name not in ("job", "operation", "machine", "time")]
        lost += [name for name, rows in base.tables.items() if rows and name not in ("operations", "machines")]
        if lost:
            warn(f"{base.source}: only its routings and times are extended, which leaves out: {', '.join(lost)}")
        jobs: dict[str, list[tuple[str, dict[int, Number]]]] = {name: [] for name in routing.jobs}
        for o, name in enumerate(routing.operations):
            times = (Fraction(time, base.ticks_per_unit) for time in shop.time[o].tolist())
            jobs[routing.jobs[routing.job[o]]].append((name, dict(zip(shop.machine[o].tolist(), times, strict=True))))
        machines = list(instance.names["machine"])
        if known and machines[-1].isdecimal():  # some copies of mk06 leave out the machines that it never uses
            machines += listing("machine", PAPER[known][2] - len(machines), int(machines[-1]) + 1)["machine"]
        return _Base(jobs, machines)


def _name_in_paper(base: Document) -> str:
    """DMK01 for mk01, and so on, if the file has the sizes that go with its name; else nothing."""
    if base.problem not in ("flexible", "pickup"):
        raise InputError(
            f"{base.source} is a {base.problem} instance, and only a flexible job shop can be given workers."
        )
    match = re.search(r"mk(\d\d?)(?!\d)|(?<!\d)(\d\d)a$", PurePath(base.source).stem.lower())
    name = "" if match is None else f"DMK{match[1]:0>2}" if match[1] else f"DDP{match[2]}"
    table = base.table("operations")
    sizes = len(set(table["job"])), len(set(table.rows("job", "operation")))
    return name if name in PAPER and PAPER[name][:2] == sizes else ""


def _extended(shop: _Base, workers: int, keyed: Keyed) -> dict[str, Table]:
    machines, operations = (range(len(shop.machines)), [times for own in shop.jobs.values() for _, times in own])
    qualified = {
        p: [k for k in range(workers) if keyed.between(0, 9, "skill", p, k) < 6 or p % workers == k]
        for p in set().union(*operations)
    }
    require_size(len(operations), sum(len(qualified[p]) for times in operations for p in times))
    rows, numbers = [], itertools.count()
    for number, (job, steps) in enumerate(shop.jobs.items()):
        own, work = [], Fraction(0)
        for (name, times), o in zip(steps, numbers, strict=False):
            pairs = [
                (shop.machines[p], str(k + 1), time + keyed.between(0, math.ceil(time / 2), "time", o, p, k))
                for p, time in times.items()
                for k in qualified[p]
            ]
            own += [(job, name, *pair) for pair in pairs]
            work += Fraction(sum(time for *_, time in pairs), len(pairs))
        # The paper's release time only shifts the due date: every job is ready at 0.
        shift = keyed.between(0, work // len(steps), "release", number)
        due = shift + math.floor(Fraction(6, 5) * work + Fraction(1, 2))
        rows += [(*row, due) for row in own]
    transfers = [
        (shop.machines[p], shop.machines[q], keyed.between(1, 3, "move", p, q))
        for p, q in itertools.combinations(machines, 2)
    ]
    return {
        "operations": Table.of(("job", "operation", "machine", "worker", "time", "due"), rows),
        "machines": Table({"machine": shop.machines}),
        "workers": listing("worker", workers),
        "transfers": Table.of(("from", "to", "time"), transfers),
    }
