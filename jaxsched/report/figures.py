"""The page's two charts, as plotly figures for a notebook and as files for print."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxsched.report import gantt, printing, tradeoffs
from jaxsched.report.outcome import Outcome
from jaxsched.report.review import Review, board_for
from jaxsched.report.theme import TEMPLATE

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def plot_front(result: Outcome, path: str | Path | None = None) -> "Figure":
    """The front, with the suggested compromise. With a `path` (.png, .pdf or .svg), also save it for print."""
    view = tradeoffs.view(result)
    if path is not None:
        printing.save_front(view, Path(path))
    return _interactive(tradeoffs.front_figure(view, range(len(view.values))))


def plot_gantt(result: Outcome, solution: int, path: str | Path | None = None) -> "Figure":
    """One solution's Gantt chart. With a `path` (.png, .pdf or .svg), also save it for print."""
    plan = result._plan(solution)
    chart = Review(board_for(result.problem, [plan]), plan).chart
    if path is not None:
        printing.save_gantt(chart, Path(path))
    return _interactive(gantt.figure(chart))


def _interactive(figure: dict[str, Any]) -> "Figure":
    from plotly.graph_objects import Figure  # slow to import, and the page does without it

    return Figure(figure["data"], figure["layout"] | {"template": TEMPLATE})
