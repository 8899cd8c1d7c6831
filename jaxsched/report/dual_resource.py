"""The chart of a shop with workers: a lane for each worker too, with the walks between machines."""

import numpy as np

from jaxsched.problems.model import Plan
from jaxsched.report.chart import SETUP, Chart, Panel
from jaxsched.report.shop import Shop, neighbours

TRANSFER = SETUP._replace(name="Transfer between machines", height=0.3)


def describe(shop: Shop, plan: Plan) -> Chart:
    machine, worker, start, end = (plan[name] for name in ("machine", "worker", "start", "end"))
    machines, move = shop.lanes("machine"), shop.instance.data.move
    work = shop.operations(plan, "worker")
    staffed = {"work": work._replace(lane=worker)}
    if move is not None:
        before, after = neighbours(worker, start, end)
        origin, target = machine[before], machine[after]
        ways = (f"From {machines[a]} to {machines[b]}" for a, b in zip(origin, target, strict=True))
        arrives = end[before] + move[origin, target].astype(np.int64)
        staffed["transfer"] = shop.bars(TRANSFER, worker[before], end[before], arrives, ways)
    return shop.chart(
        [
            Panel("Machines", machines, [work, shop.late_marks(plan, machine)]),
            Panel("Workers", shop.lanes("worker"), list(staffed.values())),
        ],
        [shop.load("machine", end.max(), work=work), shop.load("worker", end.max(), **staffed), *shop.late_jobs(plan)],
    )
