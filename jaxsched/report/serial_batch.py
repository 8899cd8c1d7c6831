"""The chart of one mill that runs batches: its batches and setups, and the jobs of each family."""

import numpy as np

from jaxsched.report.board import named
from jaxsched.report.chart import SETUP, WORK, Bars, Chart, Panel, shortened
from jaxsched.report.lateness import late_marks
from jaxsched.report.usage import Usage
from jaxsched.report.words import counted


def describe(usage: Usage) -> Chart:
    board, plan = usage.board, usage.plan
    # A given schedule may leave its optional columns blank, so these come from the instance and the order.
    batches, jobs = board.instance.data.batches, board.instance.data.jobs
    names, families = board.instance.names["batch"], board.lanes("family")
    start = np.minimum.reduceat(plan["start"][jobs.by_due], jobs.first[:-1])
    end = np.maximum.reduceat(plan["end"][jobs.by_due], jobs.first[:-1])
    mill, running = np.zeros_like(start), np.argsort(start, kind="stable")

    lines = zip(named("batch", names), batches.family, np.diff(jobs.first), strict=True)
    notes = [f"{name}\n{families[f]}, {counted(size, 'job')}" for name, f, size in lines]
    runs = Bars(WORK, mill, start, end, notes, batches.family, [shortened(name) for name in names])

    order = batches.family[running]
    length = batches.setup[np.append(-1, order[:-1]), order]
    stated = np.maximum.reduceat(np.where(plan["setup"] > 0, plan["setup_start"], -1)[jobs.by_due], jobs.first[:-1])
    begins = np.where(stated[running] < 0, start[running] - length, stated[running])
    setups = board.bars(SETUP, mill, begins, begins + length, (f"Setup for {families[f]}" for f in order))

    family = batches.family[jobs.batch]
    each = board.operations(plan | {"batch": jobs.batch}, "batch")._replace(lane=family, group=family)
    panels = [
        Panel("Batches", ["Mill"], [runs, setups]),
        Panel("Jobs by family", families, [each, late_marks(usage, family, family)]),
    ]
    sheets = [board.load("machine", end.max(), work=runs, setup=setups)]
    return Chart(board.clock, "family", families, panels, sheets)
