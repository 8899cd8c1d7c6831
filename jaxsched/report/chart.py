"""What is shown of one schedule, in plain text and ticks. The page, notebooks and print all draw from it."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from jaxsched.report.clock import Clock
from jaxsched.report.periods import NONE, Periods
from jaxsched.report.theme import SOFT

LONGEST_NAME = 28
MOST_ROWS = 100
FOLDED = 0.05  # a fold is drawn as this share of the mean time between folds

Texts = Sequence[str] | np.ndarray


class Style(NamedTuple):
    name: str  # in the legend; empty for none
    colour: str = ""  # empty for the colour of each bar's group
    height: float = 0.74  # as a share of the lane
    hatched: bool = False
    outline: str = ""  # a colour
    opacity: float = 1.0


WORK = Style("")
SETUP = Style("Setup", "#566270", 0.46)
CLOSED = Style("Closed", "#e3e7ec", 1.0, hatched=True)
WAITING = Style("Waiting", "#c9d0d8", 0.16)


class Bars(NamedTuple):
    style: Style
    lane: np.ndarray
    start: np.ndarray
    end: np.ndarray
    notes: Texts  # under the pointer, above the bar's times; the first line of each is its heading
    group: np.ndarray | None = None  # an index into the chart's groups
    labels: Texts | None = None  # written on the bars that have room
    whole: Periods | None = None  # if bars are the pieces between pauses, what each is a piece of
    thickness: np.ndarray | float = 1.0  # as a share of the style's height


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
    notes: Texts
    group: np.ndarray | None = None
    shape: Literal["triangle", "diamond"] = "triangle"


Layer = Bars | Line | Marks


class Panel(NamedTuple):
    """Lanes under one heading. Later layers lie on top."""

    title: str
    lanes: Sequence[str]
    layers: Sequence[Layer]
    sections: Sequence[tuple[int, str]] = ()  # the first lane of each run that belongs together, and its name


class Sheet(NamedTuple):
    """A small table about a schedule. Each row has a bar, as long as its share."""

    title: str
    summary: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | float]]
    shares: Sequence[float]
    alarm: bool = False
    remarks: Sequence[str] = ()  # a sentence under each row
    groups: Sequence[int] = ()  # the group that each row is about
    wide: bool = False  # whether it needs the width of the page


@dataclass(frozen=True, eq=False)
class Chart:
    """Panels above one another, on one time axis."""

    clock: Clock
    noun: str  # what the colours stand for, such as "job"
    groups: Sequence[str]
    panels: Sequence[Panel]
    sheets: Sequence[Sheet] = field(default_factory=list)
    folds: Periods = NONE  # closed stretches that are drawn narrow, merged
    now: int | None = None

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

    @functools.cached_property
    def lanes(self) -> tuple[list[float], list[str]]:
        """The place of every lane, and its name cut to fit a margin."""
        places = [top + i for top, panel in self.stacked() for i in range(len(panel.lanes))]
        return places, [shortened(name) for panel in self.panels for name in panel.lanes]

    @property
    def sections(self) -> list[tuple[float, str]]:
        return [(top + lane, shortened(name)) for top, panel in self.stacked() for lane, name in panel.sections]

    @property
    def headings(self) -> list[tuple[float, str]]:
        return [(top - 0.95, panel.title) for top, panel in self.stacked()] if len(self.panels) > 1 else []

    @property
    def extent(self) -> tuple[float, float]:
        """The places of the chart's upper and lower edge."""
        return -1.4 if self.headings else -0.6, self.lanes[0][-1] + 0.6

    @functools.cached_property
    def span(self) -> np.ndarray:
        """The first and last tick on the time axis. Closed periods may go on beyond it."""
        layers = [layer for _, layer in self.layers()]
        first = min([0, *(layer.start.min() for layer in layers if isinstance(layer, Bars))])
        layers = [layer for layer in layers if not (isinstance(layer, Bars) and layer.style.hatched)]
        ends = (np.nanmax(layer.end if isinstance(layer, Bars) else layer.time) for layer in layers)
        last = max(1, self.now or 0, *ends)
        return np.array([first, last + 0.01 * (last - first - self.folds.length.sum())])

    @property
    def folding(self) -> tuple[np.ndarray, np.ndarray]:
        """The ticks at which the time axis bends, its ends among them, and how far along it each lies."""
        first, last = self.span
        ticks = np.concatenate([[first], np.stack([self.folds.start, self.folds.end], axis=1).ravel(), [last]])
        lengths = np.diff(ticks)
        lengths[1::2] = lengths[1::2].clip(max=FOLDED * lengths[::2].mean())
        return ticks, np.append(0, lengths.cumsum())

    @property
    def key(self) -> list[tuple[str, str]]:
        """The groups and their colours, for a legend; none if colours repeat."""
        return list(zip(map(shortened, self.groups), SOFT, strict=False)) if len(self.groups) <= len(SOFT) else []


def colours(bars: Bars) -> str | list[str]:
    if bars.style.colour or bars.group is None:
        return bars.style.colour
    return [SOFT[group] for group in (bars.group % len(SOFT)).tolist()]


@functools.lru_cache(4_096)
def shortened(name: str) -> str:
    """A name on one line. A long one loses its middle, as names tend to differ at their ends."""
    name, half = " ".join(name.split()), LONGEST_NAME // 2
    return name if len(name) <= LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def largest(values: np.ndarray, most: int = MOST_ROWS) -> np.ndarray:
    """The indices of the `most` largest values, from the largest down."""
    return np.argsort(-values, kind="stable")[:most]
