"""A plan under the checker's eyes. Each rule checks its part, and notes what later rules need."""

import numpy as np

from jaxsched.problems.checking import Inspection
from jaxsched.problems.model import Plan
from jaxsched.problems.shop.data import NOBODY
from jaxsched.problems.shop.hours import Hours
from jaxsched.problems.shop.instance import ShopInstance


class ShopInspection(Inspection):
    """All arrays have an entry per operation."""

    instance: ShopInstance

    def __init__(self, instance: ShopInstance, plan: Plan) -> None:
        super().__init__(instance, plan)
        count, progress = len(plan["start"]), instance.data.progress
        self.shop = instance.data
        self.machine = plan["machine"]
        self.worker = plan.get("worker", np.full(count, NOBODY))
        self.start = plan["start"]
        self.end = plan["end"]
        self.planned = np.ones(count, bool) if progress is None else progress.begun == 0  # the rest are facts

        self.mode = np.zeros(count, np.int64)
        self.work = np.zeros(count, np.int64)  # what that mode takes
        self.previous = np.full(count, NOBODY)  # on its machine
        self.setup = np.zeros(count, np.int64)
        self.setup_start = self.start

    @property
    def busy(self) -> np.ndarray:
        return self.work > 0

    @property
    def completion(self) -> np.ndarray:
        """Per job."""
        return np.maximum.reduceat(self.end, self.shop.first[:-1])

    def open_time(self, worker: np.ndarray | int, begin: np.ndarray, end: np.ndarray) -> np.ndarray:
        """For how long each operation's machine and `worker` are both open from `begin` to `end`."""
        return self.instance.on_clocks(Hours.open_between, self.machine, worker, begin, end)

    def describe(self, operation: int) -> str:
        return self.instance.routing.describe(operation)
