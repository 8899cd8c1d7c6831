"""An assembly instance validated, and the arrays that are built from it."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsched.errors import Faults, InputError
from jaxsched.genome import Choice, Sequence
from jaxsched.problems.assembly import bounds, energy
from jaxsched.problems.assembly.energy import Rates
from jaxsched.problems.assembly.tables import ENERGY_TERMS
from jaxsched.problems.document import MOST_TICKS, Document, Table, plain
from jaxsched.problems.model import Instance
from jaxsched.problems.routing import Routing, natural, numbered, options, route

NOT_ELIGIBLE = -1
MOST_CELLS = 2**25


class Genome(NamedTuple):
    sequence: Any  # job numbers; the k-th appearance of a job is its k-th operation
    speed: Any  # per vehicle, the level at which it drives when loaded


class Plant(NamedTuple):
    first: Any  # [jobs + 1], each job's first operation
    job: Any  # [operations]
    time: Any  # [operations, machines], or NOT_ELIGIBLE
    options: Any  # [operations], how many machines each has
    machine: Any  # [operations, most options], ascending; unused entries repeat the last
    eligible: Any  # [machines + 1], running total of the operations that may use each
    release: Any  # [jobs, machines], the earliest start of a job's first operation
    product: Any  # [jobs]
    mass: Any  # [jobs], in units of 1 / mass_scale
    mass_scale: Any
    capacity: Any
    vehicles: Any
    travel: Any  # [speeds], the time of a loaded leg
    return_time: Any
    assembly: Any  # [products], the time of each
    turn_offs: Any  # the most on one machine
    switch_time: Any
    switch_spacing: Any
    long_gap: Any  # the shortest gap in which turning off is possible and costs no more than idling
    rates: Rates


def build(document: Document) -> Instance:
    faults, source, ticks, setting = Faults(), document.source, document.ticks, document.setting
    table, jobs = document.table("operations"), document.table("jobs")
    routing = route(table)
    job_rows = _listed(document, "jobs", table, faults, "has no operation")
    product_rows = _listed(document, "products", jobs, faults, "has no job")
    machine_rows = _listed(document, "machines", table, faults)
    vehicles = numbered(_listed(document, "vehicles", Table({}), faults), "vehicles", source)
    machines = numbered(machine_rows, "machines", source)
    if len(routing.job) * len(machines) > MOST_CELLS:
        raise InputError(f"{source}: operations times machines pass the limit of {MOST_CELLS:,}.")
    rows = options(table, routing, ("machine",), ("time", "release"), faults)
    releases = _releases(table, routing, rows, faults)
    speeds = _speeds(document.table("speeds"), faults)
    capacity = setting("capacity")
    for row, (job, mass) in enumerate(jobs.rows("job", "mass")):
        if mass > capacity:
            cause = f"job {job} has the mass {plain(mass)}, and a vehicle carries {plain(capacity)}"
            faults.add(jobs.place(row), f"{cause}. Split the job, or raise 'capacity'.")
    masses = _cells(jobs, "mass", job_rows.values())
    mass_scale = math.lcm(capacity.denominator, *{mass.denominator for mass in masses})
    if max(capacity, 1) * mass_scale > MOST_TICKS:
        faults.add(source, "the masses and the capacity have too many decimals. Round them.")
    faults.raise_any()

    time = np.full((len(rows), len(machines)), NOT_ELIGIBLE, np.int64)
    release, times = np.zeros((len(routing.jobs), len(machines)), np.int64), table["time"]
    for operation, own in enumerate(rows):
        time[operation, [machines[name] for (name,) in own]] = [ticks(times[row]) for row in own.values()]
    for (job, name), moment in releases.items():
        release[job, machines[name]] = ticks(moment)
    counts = (time != NOT_ELIGIBLE).sum(axis=1)
    places = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
    products = {name: number for number, name in enumerate(product_rows)}
    rates, scale = energy.rates(
        document,
        _cells(document.table("machines"), "power", machine_rows.values()),
        _cells(document.table("speeds"), "energy", speeds),
        sum(masses),
    )
    plant = Plant(
        first=routing.first,
        job=routing.job,
        time=time,
        options=counts,
        machine=np.take_along_axis(np.argsort(time == NOT_ELIGIBLE, axis=1, kind="stable"), places, axis=1),
        eligible=np.cumsum([0, *(time != NOT_ELIGIBLE).sum(axis=0)]),
        release=release,
        product=np.array([products[name] for name in _cells(jobs, "product", job_rows.values())]),
        mass=np.array([int(mass * mass_scale) for mass in masses]),
        mass_scale=mass_scale,
        capacity=int(capacity * mass_scale),
        vehicles=len(vehicles),
        travel=np.array([ticks(t) for t in _cells(document.table("speeds"), "time", speeds)]),
        return_time=ticks(setting("return_time")),
        assembly=np.array([ticks(t) for t in _cells(document.table("products"), "time", product_rows.values())]),
        turn_offs=setting("turn_offs"),
        switch_time=min(ticks(setting("switch_time")), MOST_TICKS + 1),
        switch_spacing=min(ticks(setting("switch_spacing")), MOST_TICKS),
        long_gap=min(max(ticks(setting("switch_time")), _break_even(rates)), MOST_TICKS + 1),
        rates=rates,
    )
    document.check_horizon(max(bounds.horizon(plant), int(time.max())))
    _check_energy(plant, scale, source)
    names = {"machine": tuple(machines), "product": tuple(products), "vehicle": tuple(vehicles)}
    genes = Genome(Sequence.of(routing.counts), Choice.of([len(speeds)] * len(vehicles)))
    plant = jax.tree.map(lambda array: np.array(array, np.int32, order="C"), plant)
    return Instance(document, routing, names, plant, genes, dict.fromkeys(ENERGY_TERMS, scale))


def _cells(table: Table, column: str, rows: Iterable[int]) -> list[Any]:
    cells = table[column]
    return [cells[row] for row in rows]


def _listed(document: Document, name: str, users: Table, faults: Faults, unused: str = "") -> dict[str, int]:
    """The row of each thing in a table such as "jobs", in natural order. It must list all that `users` name."""
    table, what = document.table(name), name.removesuffix("s")
    rows: dict[str, int] = {}
    for row, thing in enumerate(table[what]):
        if rows.setdefault(thing, row) != row:
            faults.add(table.place(rows[thing], row), f"{what} {thing} is listed twice. Keep one row.")
    used: dict[str, int] = {}
    for row, thing in enumerate(users[what]):
        if used.setdefault(thing, row) == row and thing not in rows:
            faults.add(users.place(row), f"{what} {thing} is not in the table '{name}'. Add it there.")
    for thing, row in rows.items():
        if unused and thing not in used:
            faults.add(table.place(row), f"{what} {thing} {unused}. Give it one, or remove this row.")
    return {thing: rows[thing] for thing in natural(rows)}


def _releases(
    table: Table, routing: Routing, rows: list[dict[tuple[str, ...], int]], faults: Faults
) -> dict[tuple[int, str], Any]:
    """By job and machine. A job's only value holds on all machines; several go with its first operation."""
    cells = table["release"]
    found: dict[tuple[int, str], Any] = {}
    for job, name in enumerate(routing.jobs):
        given = [row for row in routing.rows_of_job(job) if cells[row] is not None]
        one = cells[given[0]] if len({cells[row] for row in given}) == 1 else None
        found |= {(job, m): one or cells[row] or 0 for (m,), row in rows[routing.first[job]].items()}
        if one is None and (later := set(given) - set(routing.rows[routing.first[job]])):
            cause = f"job {name} has several releases, and only its first operation waits for one"
            faults.add(table.place(min(later)), f"{cause}. Empty this row's 'release'.")
    return found


def _speeds(table: Table, faults: Faults) -> list[int]:
    """The row of each level."""
    rows = sorted(range(len(table)), key=table["speed"].__getitem__)
    for level, row in enumerate(rows):
        if table["speed"][row] != level:
            faults.add(table.place(row), f"speed {level} is due here. Number the speeds 0, 1, 2 and so on.")
            break
        if level and table["time"][row] > table["time"][rows[level - 1]]:
            cause = f"speed {level} takes longer than speed {level - 1}. Number them from the slowest."
            faults.add(table.place(rows[level - 1], row), cause)
    return rows


def _break_even(rates: Rates) -> int:
    idle, switch = int(rates.idle), int(rates.switch)
    return -(-switch // idle) if idle else switch * (MOST_TICKS + 1)


def _check_energy(plant: Plant, scale: int, source: str) -> None:
    most = max(bounds.most_energy(plant), *(int(rate.max()) for rate in plant.rates))
    if max(most, scale) > MOST_TICKS:
        unit = "kJ" if scale == 1 else f"units of 1/{scale:,} kJ"
        raise InputError(
            f"{source}: a schedule could use {most:,} {unit}, and the limit is 2^30 = {MOST_TICKS:,}. "
            "Give powers, energies and times fewer decimals, or plan fewer products at once."
        )
