"""What is shown of one schedule, in plain text and ticks. The page, notebooks and print all draw from it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jaxsched.report.clock import Clock
from jaxsched.report.theme import SOFT

LONGEST_NAME = 28
MOST_ROWS = 100


class Style(NamedTuple):
    name: str  # in the legend; empty for none
    colour: str = ""  # empty for the colour of each bar's group
    height: float = 0.74  # as a share of the lane
    hatched: bool = False


WORK = Style("")
SETUP = Style("Setup", "#566270", 0.46)
CLOSED = Style("Closed", "#e3e7ec", 1.0, hatched=True)
WAITING = Style("Waiting", "#c9d0d8", 0.16)


class Bars(NamedTuple):
    style: Style
    lane: np.ndarray
    start: np.ndarray
    end: np.ndarray
    notes: Sequence[str]  # under the pointer; the first line of each is its heading
    group: np.ndarray | None = None  # an index into the chart's groups
    labels: Sequence[str] | None = None  # written on the bars that have room


class Line(NamedTuple):
    """A path through time and the lanes. NaN breaks it."""

    name: str
    colour: str
    time: np.ndarray
    lane: np.ndarray
    width: float = 1.5


class Marks(NamedTuple):
    name: str
    colour: str
    time: np.ndarray
    lane: np.ndarray
    notes: Sequence[str]


Layer = Bars | Line | Marks


class Panel(NamedTuple):
    """Lanes under one heading. Later layers lie on top."""

    title: str
    lanes: Sequence[str]
    layers: Sequence[Layer]


class Sheet(NamedTuple):
    """A small table about a schedule. Each row has a bar, as long as its share."""

    title: str
    summary: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | float]]
    shares: Sequence[float]
    alarm: bool = False


@dataclass(frozen=True, eq=False)
class Chart:
    """Panels above one another, on one time axis."""

    clock: Clock
    noun: str  # what the colours stand for, such as "job"
    groups: Sequence[str]
    panels: Sequence[Panel]
    sheets: Sequence[Sheet] = field(default_factory=list)

    def stacked(self) -> Iterator[tuple[float, Panel]]:
        """Each panel, with the place of its first lane. Places count downwards, and leave room for headings."""
        top = 0.0
        for panel in self.panels:
            yield top, panel
            top += len(panel.lanes) + 1.2

    def layers(self) -> Iterator[tuple[np.ndarray, Layer]]:
        """Each layer that is not empty, with the places of its lanes."""
        for top, panel in self.stacked():
            yield from ((top + layer.lane, layer) for layer in panel.layers if len(layer.lane))

    @property
    def lanes(self) -> tuple[list[float], list[str]]:
        """The place of every lane, and its name cut to fit a margin."""
        places = [top + i for top, panel in self.stacked() for i in range(len(panel.lanes))]
        return places, [shortened(name) for panel in self.panels for name in panel.lanes]

    @property
    def headings(self) -> list[tuple[float, str]]:
        return [(top - 0.95, panel.title) for top, panel in self.stacked()] if len(self.panels) > 1 else []

    @property
    def extent(self) -> tuple[float, float]:
        """The places of the chart's upper and lower edge."""
        return -1.4 if self.headings else -0.6, self.lanes[0][-1] + 0.6

    @property
    def span(self) -> np.ndarray:
        """The first and last tick on the time axis."""
        ends = (layer.end if isinstance(layer, Bars) else layer.time for _, layer in self.layers())
        return np.array([0, 1.01 * max(1, *map(np.nanmax, ends))])

    @property
    def key(self) -> list[tuple[str, str]]:
        """The groups and their colours, for a legend; none if colours repeat."""
        return list(zip(map(shortened, self.groups), SOFT, strict=False)) if len(self.groups) <= len(SOFT) else []

    @property
    def size(self) -> int:
        """How many things there are to draw."""
        return sum(len(places) for places, _ in self.layers()) + len(self.lanes[0])


def colours(bars: Bars) -> str | list[str]:
    if bars.style.colour or bars.group is None:
        return bars.style.colour
    return [SOFT[group] for group in (bars.group % len(SOFT)).tolist()]


def shortened(name: str) -> str:
    """A name on one line. A long one loses its middle, as names tend to differ at their ends."""
    name, half = " ".join(name.split()), LONGEST_NAME // 2
    return name if len(name) <= LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def largest(values: np.ndarray, most: int = MOST_ROWS) -> np.ndarray:
    """The indices of the `most` largest values, from the largest down."""
    return np.argsort(-values, kind="stable")[:most]
