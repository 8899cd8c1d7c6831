"""Proves any three-stage schedule feasible from the constraints alone, and recomputes its energy.

None of the decoder's rules is required: any batches, vehicles, order of assembly and permitted turn-offs pass.
"""

import numpy as np

from jaxsched.problems.assembly.data import NOT_ELIGIBLE, Plant
from jaxsched.problems.assembly.tables import ENERGY_TERMS
from jaxsched.problems.checking import Inspection
from jaxsched.problems.model import BLANK, Instance, Plan, Verdict


def check(instance: Instance, plan: Plan) -> Verdict:
    plant: Plant = instance.data
    inspection = Inspection(instance, plan)
    gap = _check_processing(inspection)
    _check_transport(inspection)
    _check_assembly(inspection)
    if inspection.violations:
        return Verdict(inspection.violations, {})

    rates, machine, off = plant.rates, plan["machine"], plan["turned_off"] == 1
    makespan = int(plan["assembly_end"].max())
    waiting = makespan - int(plan["assembly_start"].min()) - _total(plant.assembly)
    terms = (
        int(rates.release) * _total(plant.release[np.arange(len(plant.mass)), machine[plant.first[:-1]]]),
        _total(rates.processing[machine] * (plan["end"] - plan["start"])),
        int(rates.idle) * _total(gap[~off]) + int(rates.switch) * _total(off),
        int(rates.cargo) + _total(rates.trip[plan["speed"][_leads(plan["trip"])]]),
        int(rates.assembly) * waiting,
    )
    for column, term in zip(ENERGY_TERMS, terms, strict=True):
        scale = instance.scales[column]
        inspection.violations += [
            f"energy: {column} is given as {stated / scale:.15g} kJ, but the schedule uses {term / scale:.15g}"
            for stated in sorted(set(plan[column].tolist()) - {BLANK, term})
        ]
    return Verdict(inspection.violations, {"makespan": makespan, "energy": sum(terms)})


def _total(numbers: np.ndarray) -> int:
    return sum(numbers.tolist())


def _leader(groups: np.ndarray) -> np.ndarray:
    """Per row, the first row of its group."""
    _, firsts, group = np.unique(groups, return_index=True, return_inverse=True)
    return firsts[group]


def _leads(groups: np.ndarray) -> np.ndarray:
    return _leader(groups) == np.arange(len(groups))


def _agree(inspection: Inspection, rule: str, what: str, groups: np.ndarray, *columns: str) -> None:
    """The rows of one job, trip, vehicle or product say the same in `columns`."""
    leader, describe = _leader(groups), inspection.instance.routing.describe
    differs = np.array([inspection.plan[name] != inspection.plan[name][leader] for name in columns])
    inspection.require(
        ~differs.any(axis=0),
        rule,
        lambda o: f"differs in '{columns[differs[:, o].argmax()]}' from {describe(leader[o])} of the same {what}",
    )


def _queue(inspection: Inspection, resource: np.ndarray, begin: str, end: str, among: np.ndarray) -> np.ndarray:
    """`Inspection.predecessors` for a later stage, whose times are in the columns `begin` and `end`."""
    stage = {"resource": resource, "start": inspection.plan[begin], "end": inspection.plan[end]}
    return Inspection(inspection.instance, stage).predecessors("resource", among)


def _check_processing(inspection: Inspection) -> np.ndarray:
    """Returns the length of the machine's gap before each operation."""
    plant, plan = inspection.instance.data, inspection.plan
    machine, start, end = plan["machine"], plan["start"], plan["end"]
    needed = plant.time[np.arange(len(machine)), machine]
    allowed = needed != NOT_ELIGIBLE
    inspection.require(allowed, "eligibility", lambda o: f"cannot run on {inspection.name('machine', o)}")
    inspection.durations(end - start, needed, allowed)
    inspection.releases(np.where(inspection.job_predecessors() < 0, plant.release[plant.job, machine], 0))
    inspection.precedence()
    before = inspection.exclusive("machine", needed > 0)
    gap = np.where(before < 0, 0, start - end[before])
    _check_turn_offs(inspection, gap)
    return gap


def _check_turn_offs(inspection: Inspection, gap: np.ndarray) -> None:
    plant, plan, time = inspection.instance.data, inspection.plan, inspection.instance.time
    machine, off = plan["machine"], plan["turned_off"] == 1
    inspection.require(
        np.isin(plan["turned_off"], (BLANK, 0, 1)), "turn-off", lambda o: "has a 'turned_off' other than 0 or 1"
    )
    inspection.require(
        ~off | ((gap > 0) & (gap >= plant.switch_time)),
        "turn-off",
        lambda o: (
            f"follows a gap of {time(gap[o])} on {inspection.name('machine', o)}, too short to turn it off "
            f"and on (switch_time is {time(plant.switch_time)})"
        ),
    )
    count = np.bincount(machine[off], minlength=plant.time.shape[1])[machine]
    inspection.require(
        ~off | (count <= plant.turn_offs),
        "turn-off",
        lambda o: f"follows one of {count[o]} on {inspection.name('machine', o)}, which may have {plant.turn_offs}",
    )
    earlier = inspection.predecessors("machine", gap > 0)
    worked = plan["start"] - gap - plan["start"][earlier]
    inspection.require(
        ~off | (earlier < 0) | ~off[earlier] | (worked > plant.switch_spacing),
        "turn-off",
        lambda o: (
            f"follows one that comes only {time(worked[o])} after {inspection.name('machine', o)} was turned "
            f"on (switch_spacing is {time(plant.switch_spacing)})"
        ),
    )


def _check_transport(inspection: Inspection) -> None:
    plant, plan, time, at = (inspection.instance.data, inspection.plan, inspection.instance.time, inspection.time)
    trip, speed, depart, arrive, back = (plan[name] for name in ("trip", "speed", "depart", "arrive", "back"))
    _agree(inspection, "trip", "job", plant.job, "trip")
    _agree(inspection, "trip", "trip", trip, "vehicle", "speed", "depart", "arrive", "back")
    _agree(inspection, "speed", "vehicle", plan["vehicle"], "speed")
    leads, known = _leads(trip), (speed >= 0) & (speed < len(plant.travel))
    inspection.require(
        known, "speed", lambda o: f"travels at speed {speed[o]}; they run from 0 to {len(plant.travel) - 1}"
    )
    inspection.require(
        depart >= plan["end"],
        "departure",
        lambda o: f"ends at {at('end', o)}, after its trip {trip[o]} leaves at {at('depart', o)}",
    )
    needed = plant.travel[np.where(known, speed, 0)]
    inspection.require(
        ~leads | ~known | ((arrive - depart == needed) & (back - arrive == plant.return_time)),
        "travel",
        lambda o: (
            f"is on trip {trip[o]}, which takes {time(arrive[o] - depart[o])} out and {time(back[o] - arrive[o])} "
            f"back, where speed {speed[o]} takes {time(needed[o])} and {time(plant.return_time)}"
        ),
    )
    load = np.zeros(len(trip), np.int64)
    np.add.at(load, _leader(trip)[plant.first[:-1]], plant.mass)
    inspection.require(
        load <= plant.capacity,
        "overload",
        lambda o: (
            f"is on trip {trip[o]}, which carries {load[o] / plant.mass_scale:.15g} on "
            f"{inspection.name('vehicle', o)}, whose capacity is {plant.capacity / plant.mass_scale:.15g}"
        ),
    )
    before = _queue(inspection, plan["vehicle"], "depart", "back", leads)
    inspection.require(
        (before < 0) | (depart >= back[before]),
        "vehicle",
        lambda o: (
            f"leaves at {at('depart', o)} on trip {trip[o]}, but {inspection.name('vehicle', o)} is away on "
            f"trip {trip[before[o]]} until {at('back', before[o])}"
        ),
    )


def _check_assembly(inspection: Inspection) -> None:
    plant, plan, time, at = (inspection.instance.data, inspection.plan, inspection.instance.time, inspection.time)
    product, start, end = plant.product[plant.job], plan["assembly_start"], plan["assembly_end"]
    leads, needed = _leads(product), plant.assembly[product]

    def named(operation: int) -> str:
        return f"product {inspection.instance.names['product'][product[operation]]}"

    inspection.require(
        (plan["product"] == BLANK) | (plan["product"] == product),
        "product",
        lambda o: f"belongs to {named(o)}, not to {inspection.name('product', o)}",
    )
    _agree(inspection, "assembly", "product", product, "assembly_start", "assembly_end")
    inspection.require(
        ~_leads(plant.job) | (start >= plan["arrive"]),
        "arrival",
        lambda o: f"arrives at {at('arrive', o)}, after the assembly of {named(o)} starts at {time(start[o])}",
    )
    inspection.require(
        ~leads | (end - start == needed),
        "assembly",
        lambda o: f"goes into {named(o)}, whose assembly lasts {time(end[o] - start[o])} but takes {time(needed[o])}",
    )
    before = _queue(inspection, np.zeros_like(product), "assembly_start", "assembly_end", leads & (needed > 0))
    inspection.require(
        (before < 0) | (start >= end[before]),
        "assembly",
        lambda o: (
            f"goes into {named(o)}, whose assembly starts at {time(start[o])}, while {named(before[o])} "
            f"holds the station until {time(end[before[o]])}"
        ),
    )
