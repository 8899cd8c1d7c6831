"""All that is said about one schedule. Each part is worked out when it is first needed."""

import functools
from collections.abc import Callable, Iterable

from jaxsched.errors import InputError
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem
from jaxsched.report import assembly, hoist, serial_batch, shop
from jaxsched.report.board import Board
from jaxsched.report.chart import Chart, Sheet
from jaxsched.report.lateness import late_sheet
from jaxsched.report.load import Load, daily_load
from jaxsched.report.moves import Moves
from jaxsched.report.reasons import Reasons, reasons
from jaxsched.report.usage import Usage

# The problems with a chart of their own. All others are shops.
_OWN_CHARTS: dict[str, Callable[[Usage], Chart]] = {
    "assembly": assembly.describe,
    "serial-batch": serial_batch.describe,
    "hoist": hoist.describe,
}


def board_for(problem: Problem, plans: Iterable[Plan]) -> Board:
    if problem.model is None:
        raise InputError("a problem of your own has no Gantt chart or work lists. Use result.schedule(i).")
    return Board(problem.instance, max(int(plan["end"].max()) for plan in plans))


class Review:
    def __init__(self, board: Board, plan: Plan) -> None:
        self.board = board
        self.usage = Usage(board, board.instance.shown(plan))
        self.moves = None if board.floor.previous is None else Moves(self.usage, board.floor.previous)
        self._own_chart = _OWN_CHARTS.get(board.instance.document.problem)

    @functools.cached_property
    def chart(self) -> Chart:
        return self._own_chart(self.usage) if self._own_chart else shop.describe(self.usage, self.moves)

    @functools.cached_property
    def reasons(self) -> Reasons:
        return reasons(self.usage)

    @functools.cached_property
    def load(self) -> Load | None:
        return None if self._own_chart else daily_load(self.usage)

    @functools.cached_property
    def sheets(self) -> list[Sheet]:
        changes = self.moves.sheets() if self.moves else []
        return [*late_sheet(self.usage, self.reasons), *changes, *self.chart.sheets]
