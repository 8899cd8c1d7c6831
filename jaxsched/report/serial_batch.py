"""The chart of one mill that runs batches: its batches and setups, and the jobs of each family."""

import numpy as np

from jaxsched.problems.model import Plan
from jaxsched.report.chart import SETUP, WORK, Bars, Chart, Panel, shortened
from jaxsched.report.shop import Shop, named
from jaxsched.report.words import counted


def describe(shop: Shop, plan: Plan) -> Chart:
    # A given schedule may leave its optional columns blank, so these come from the instance and the order.
    batches, jobs = shop.instance.data.batches, shop.instance.data.jobs
    names, families = shop.instance.names["batch"], shop.lanes("family")
    start = np.minimum.reduceat(plan["start"][jobs.by_due], jobs.first[:-1])
    end = np.maximum.reduceat(plan["end"][jobs.by_due], jobs.first[:-1])
    mill, running = np.zeros_like(start), np.argsort(start, kind="stable")

    lines = zip(named("batch", names), batches.family, np.diff(jobs.first), shop.clock.periods(start, end), strict=True)
    notes = [f"{name}\n{families[f]}, {counted(size, 'job')}\n{period}" for name, f, size, period in lines]
    runs = Bars(WORK, mill, start, end, notes, batches.family, [shortened(name) for name in names])

    order = batches.family[running]
    length = batches.setup[np.append(-1, order[:-1]), order]
    stated = np.maximum.reduceat(np.where(plan["setup"] > 0, plan["setup_start"], -1)[jobs.by_due], jobs.first[:-1])
    begins = np.where(stated[running] < 0, start[running] - length, stated[running])
    setups = shop.bars(SETUP, mill, begins, begins + length, (f"Setup for {families[f]}" for f in order))

    family = batches.family[jobs.batch]
    each = shop.operations(plan | {"batch": jobs.batch}, "batch")._replace(lane=family, group=family)
    panels = [
        Panel("Batches", ["Mill"], [runs, setups]),
        Panel("Jobs by family", families, [each, shop.late_marks(plan, family)]),
    ]
    sheets = [shop.load("machine", end.max(), work=runs, setup=setups), *shop.late_jobs(plan)]
    return Chart(shop.clock, "family", families, panels, sheets)
