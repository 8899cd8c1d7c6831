"""The chart of machining, transport and assembly, coloured by product, with its trips and its energy."""

import numpy as np

from jaxsched.problems.assembly.tables import ENERGY_TERMS
from jaxsched.problems.model import BLANK, Plan
from jaxsched.report.board import Board, cut_short
from jaxsched.report.chart import CLOSED, MOST_ROWS, WAITING, WORK, Bars, Chart, Panel, Sheet, Style, shortened
from jaxsched.report.html import number
from jaxsched.report.periods import neighbours
from jaxsched.report.usage import Usage
from jaxsched.report.words import counted

OFF = CLOSED._replace(name="Turned off", height=0.74)
OUTWARD = Style("Driving loaded", "#aebccd")
BACK = WAITING._replace(name="Driving back")

_USES = ("Waiting for releases", "Processing", "Idling and switching", "Transport", "Idling in assembly")


def describe(usage: Usage) -> Chart:
    board, plan = usage.board, usage.plan
    plant, products = board.instance.data, board.lanes("product")
    machine, start, end = plan["machine"], plan["start"], plan["end"]
    product = plant.product[board.routing.job]
    work = board.operations(plan | {"product": product}, "product")._replace(group=product)
    before, after = neighbours(machine, start, end)
    off = board.bars(OFF, machine[after], end[before], np.where(plan["turned_off"][after] == 1, start[after], 0))

    rows = np.unique(product, return_index=True)[1]
    begins, ends = plan["assembly_start"][rows], plan["assembly_end"][rows]
    notes, labels = [f"Assembly of {name}" for name in products], list(map(shortened, products))
    assembly = Bars(WORK, np.zeros_like(rows), begins, ends, notes, product[rows], labels)

    vehicles, trips = _trips(board, plan)
    panels = [
        Panel("Machining", board.lanes("machine"), [off, work]),
        vehicles,
        Panel("Assembly", ["Station"], [assembly]),
    ]
    sheets = [*_energy(board, plan), trips, board.load("machine", end.max(), work=work)]
    return Chart(board.clock, "product", products, panels, sheets)


def _trips(board: Board, plan: Plan) -> tuple[Panel, Sheet]:
    plant, clock = board.instance.data, board.clock
    numbers, jobs, trip = np.unique(plan["trip"][board.last], return_index=True, return_inverse=True)
    vehicle, speed, depart, arrive, back = (
        plan[name][board.last[jobs]] for name in ("vehicle", "speed", "depart", "arrive", "back")
    )
    mass = np.bincount(trip, plant.mass)
    cargo: list[list[str]] = [[] for _ in numbers]
    for job, own in zip(board.jobs, trip.tolist(), strict=True):
        cargo[own].append(job)

    labels = [f"Trip {n}" for n in numbers.tolist()]
    notes = [
        f"{name}, at speed level {level}\n{', '.join(load) if len(load) <= 5 else counted(len(load), 'job')}"
        for name, level, load in zip(labels, speed, cargo, strict=True)
    ]
    layers = [board.bars(BACK, vehicle, arrive, back), Bars(OUTWARD, vehicle, depart, arrive, notes, None, labels)]

    shown, full = np.argsort(depart, kind="stable")[:MOST_ROWS].tolist(), mass / max(int(plant.capacity), 1)
    names = board.instance.names["vehicle"]
    table = [
        (str(numbers[t]), names[vehicle[t]], speed[t], clock.moment(int(depart[t])), f"{full[t]:.0%}") for t in shown
    ]
    summary = f"{counted(len(numbers), 'trip')}, {full.mean():.0%} full on average.{cut_short(len(numbers), 'first')}"
    return (
        Panel("Transport", board.lanes("vehicle"), layers),
        Sheet("Trips", summary, ("Trip", "Vehicle", "Speed", "Leaves", "Full"), table, full[shown].tolist()),
    )


def _energy(board: Board, plan: Plan) -> list[Sheet]:
    """One sheet, or none for a given schedule that does not state its energy."""
    stated = np.array([plan[name].max() for name in ENERGY_TERMS])
    if (stated == BLANK).any():
        return []
    energy = stated / board.instance.scales[ENERGY_TERMS[0]]
    shares = (stated / max(stated.sum(), 1)).tolist()
    rows = [(use, amount, f"{share:.0%}") for use, amount, share in zip(_USES, energy.tolist(), shares, strict=True)]
    return [Sheet("Energy", f"{number(energy.sum())} kJ in all.", ("Use", "Energy (kJ)", "Share"), rows, shares)]
