"""A shop's variables for CP-SAT, to which each rule adds its constraints."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from jaxsched.errors import InputError
from jaxsched.problems.shop.data import NOBODY
from jaxsched.problems.shop.hours import between
from jaxsched.problems.shop.instance import ShopInstance

MOST_WINDOWS = 1_000_000

# OR-Tools is an extra, so its types cannot be named here.
CpModel: TypeAlias = Any
Term: TypeAlias = Any  # a variable, a literal or a linear expression


class Option(NamedTuple):
    operation: int
    mode: int
    machine: int
    worker: int
    time: int
    chosen: Term


def grouped(options: Iterable[Option], field: str) -> dict[int, list[Option]]:
    groups = defaultdict(list)
    for option in options:
        groups[getattr(option, field)].append(option)
    return groups


class Formulation:
    """The lists have an entry per operation."""

    def __init__(self, model: CpModel, instance: ShopInstance) -> None:
        self.model = model
        self.instance = instance
        self.shop = shop = instance.data
        self.horizon = int(shop.horizon)
        self.options = [self._options(operation) for operation in range(len(shop.job))]
        self.planned = [shop.progress is None or not shop.progress.begun[o] for o in range(len(shop.job))]
        self.start = [self.time() if free else int(shop.progress.start[o]) for o, free in enumerate(self.planned)]  # type: ignore[union-attr]
        self.end = [self.time() if free else int(shop.progress.end[o]) for o, free in enumerate(self.planned)]  # type: ignore[union-attr]
        self.setup: list[Term] = [0] * len(shop.job)
        self.sets_up: list[Term] = [False] * len(shop.job)  # whether its setup is above 0
        self.setup_start: list[Term] = list(self.start)
        self.setup_end: list[Term] = list(self.start)
        self.loads: list[Term] = []  # sums of work that one resource does in turn, and so bounds on the makespan
        self._windows = 0
        self._literals: dict[tuple[int, str], dict[int, Term]] = {}

    def _options(self, operation: int) -> list[Option]:
        shop = self.shop
        return [
            Option(
                operation,
                mode,
                int(shop.machine[operation, mode]),
                NOBODY if shop.crew is None else int(shop.crew.worker[operation, mode]),
                int(shop.time[operation, mode]),
                self.flag(),
            )
            for mode in range(shop.options[operation])
        ]

    def time(self) -> Term:
        return self.model.new_int_var(0, self.horizon, "")

    def flag(self) -> Term:
        return self.model.new_bool_var("")

    def largest(self, terms: Iterable[Term]) -> Term:
        most = self.model.new_int_var(-(2**31), 2**32, "")
        self.model.add_max_equality(most, list(terms))
        return most

    def any_of(self, options: list[Option]) -> Term:
        """Whether one of some options of one operation is chosen."""
        if len(options) == 1:
            return options[0].chosen
        literal = self.flag()
        self.model.add(literal == sum(option.chosen for option in options))
        return literal

    def uses(self, operation: int, field: str) -> dict[int, Term]:
        """Per machine or worker of an operation, whether it is chosen."""
        if (operation, field) not in self._literals:
            groups = grouped(self.options[operation], field)
            self._literals[operation, field] = {number: self.any_of(group) for number, group in groups.items()}
        return self._literals[operation, field]

    def after_way(self, first: int, second: int, leaves: Term, arrives: Term, ways: Any, *when: Term) -> None:
        """`arrives` is at least `leaves` and the way between the machines of two operations."""
        origins, targets = self.uses(first, "machine"), self.uses(second, "machine")
        least = min(int(ways[origin, target]) for origin in origins for target in targets)
        self.model.add(arrives >= leaves + least).only_enforce_if(*when)
        for origin, there in origins.items():
            way = sum(int(ways[origin, target]) * here for target, here in targets.items())
            self.model.add(arrives >= leaves + way).only_enforce_if(*when, there)

    @property
    def busy(self) -> list[Option]:
        return [option for own in self.options for option in own if option.time]

    @property
    def completion(self) -> list[Term]:
        """Per job."""
        ends = [self.end[a:b] for a, b in zip(self.shop.first[:-1], self.shop.first[1:], strict=True)]
        return [own[-1] if self.shop.strands is None else self.largest(own) for own in ends]

    def holding(self, option: Option) -> Term:
        """The interval from the start of an option's setup to its end."""
        o = option.operation
        if self.shop.calendar is None and self.shop.setups is None:
            return self.model.new_optional_fixed_size_interval_var(self.start[o], option.time, option.chosen, "")
        return self.interval(self.setup_start[o], self.end[o], option.time, option.chosen)

    def interval(self, begin: Term, end: Term, least: int, present: Term) -> Term:
        # Variables of its own for each option: OR-Tools 9.15 has given wrong optima when options shared an interval.
        own_begin, own_end = self.time(), self.time()
        self.model.add(own_begin == begin).only_enforce_if(present)
        self.model.add(own_end == end).only_enforce_if(present)
        size = self.model.new_int_var(least, max(least, self.horizon), "")
        return self.model.new_optional_interval_var(own_begin, size, own_end, present, "")

    def reading(self, operation: int, tick: Term, worker_of: Callable[[Option], int], needed: Term = None) -> Term:
        """The open time before `tick`, on the clock of the operation's machine and of `worker_of` its option.

        The tick must be open on that clock if the operation takes time, or else just where `needed` holds.
        """
        if self.shop.calendar is None:
            return tick
        busy = [option for option in self.options[operation] if option.time]
        clocks = defaultdict(list)
        for option in busy:
            clocks[int(self.shop.calendar.clock[option.machine, worker_of(option) + 1])].append(option)
        # A tick past the first week that repeats is looked up in that week.
        repeats, week = self.instance.clocks[0].repeats, self.instance.clocks[0].week
        until = repeats + week if week else self.horizon + 1
        weeks = self.model.new_int_var(0, self.horizon // week, "") if week else 0
        reading, within, flags = self.time(), tick - week * weeks, []
        for clock, options in clocks.items():
            hours = self.instance.clocks[clock]
            windows = between(hours.closed_until(until), until)
            windows = np.concatenate([windows.clip(max=repeats), windows.clip(min=repeats)]) if week else windows
            windows = windows[windows[:, 0] < windows[:, 1]]
            self._count_windows(len(windows))
            inside = [self.flag() for _ in windows]
            self.model.add(sum(inside) <= sum(option.chosen for option in options))
            lost = windows[:, 0] - hours.open_until(windows[:, 0])
            for flag, (opens, closes), closed in zip(inside, windows.tolist(), lost.tolist(), strict=True):
                self.model.add_linear_constraint(within, opens, closes - 1).only_enforce_if(flag)
                self.model.add(reading == within - closed + hours.weekly * weeks).only_enforce_if(flag)
                if week and opens < repeats:
                    self.model.add(weeks == 0).only_enforce_if(flag)
            flags += inside
        self.model.add(sum(flags) == (sum(option.chosen for option in busy) if needed is None else needed))
        return reading

    def _count_windows(self, more: int) -> None:
        self._windows += more
        if self._windows > MOST_WINDOWS:
            raise InputError(
                f"{self.instance.document.source}: exact would have to weigh over {MOST_WINDOWS:,} pairs of an "
                "operation and an open stretch. Use auto."
            )

    def has_setter(self, option: Option) -> bool:
        return option.worker != NOBODY and bool(self.instance.has_setter(option.machine))

    def attendant(self, option: Option) -> int:
        return NOBODY if self.has_setter(option) else option.worker
