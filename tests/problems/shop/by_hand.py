"""The shop's rules in plain Python, hour by hour, from the tables of `cases.drawn_tables` and nothing else.

It knows every rule but setters and the hard limits.
"""

import functools
import itertools
from typing import NamedTuple

DAYS = {"Mon, Tue, Sun": (0, 1, 6), "Mon-Fri": (0, 1, 2, 3, 4)}


class Booking(NamedTuple):
    row: dict
    worker: str | None
    setup_start: int
    start: int
    end: int


def key(row):
    return row["job"], row["operation"]


class Shop:
    def __init__(self, tables, walking):
        self.tables, self.walking = tables, walking
        self.jobs = {row["job"]: row for row in tables["jobs"]}
        self.unlimited = {row["machine"] for row in tables["machines"] if row["unlimited"]}
        self.changeover = {(row["from"], row["to"]): row["time"] for row in tables.get("setups", ())}
        self.way = {(row["from"], row["to"]): row["time"] for row in tables.get("transfers", ())}
        self.modes = {}
        for row in sorted(tables["operations"], key=lambda row: (key(row), row["machine"])):
            workers = sorted(s["worker"] for s in tables.get("skills", ()) if s["machine"] == row["machine"])
            self.modes.setdefault(key(row), []).extend((row, worker) for worker in workers or [None])
        self._is_open = functools.cache(self._is_open)
        self.before = {operation: self._predecessors(operation) for operation in self.modes}

    def _inside(self, operation):
        job, step = operation
        if any(own[0][0]["after"] for other, own in self.modes.items() if other[0] == job):
            return [(job, after)] if (after := self.modes[operation][0][0]["after"]) else []
        return [(job, str(int(step) - 1))] if step != "1" else []

    def _predecessors(self, operation):
        leading = {before for other in self.modes for before in self._inside(other)}
        parts = [o for o in self.modes if self.jobs[o[0]]["parent"] == operation[0] and o not in leading]
        return self._inside(operation) or parts

    def _is_open(self, hour, machine, worker):
        def applies(row, kind):
            if kind == "worker":
                return worker is not None and row.get("worker") == worker
            general = not row.get("machine") and not row.get("worker") and machine not in self.unlimited
            return general or row.get("machine") == machine

        def covers(row):
            length = (row["end"] - row["start"]) % 24
            return any((hour - 24 * day - row["start"]) % 168 < length for day in DAYS[row["days"]])

        for kind in ("machine", "worker"):
            shifts = [row for row in self.tables.get("shifts", ()) if applies(row, kind)]
            down = [row for row in self.tables.get("downtime", ()) if applies(row, kind)]
            if (shifts and not any(map(covers, shifts))) or any(r["start"] <= hour < r["end"] for r in down):
                return False
        return True

    def _setup(self, previous, row):
        if row["machine"] in self.unlimited:
            return 0
        return self.changeover.get((previous and previous.row["family"], row["family"]), 0) + (row["setup"] or 0)

    def _walk(self, origin, target):
        return self.way.get((origin["machine"], target["machine"]), 0) * self.walking

    def book(self, booked, row, worker, inserting):
        """The earliest booking, found by trying every hour."""
        ready = max(self.jobs[row["job"]]["release"], row["earliest_start"] or 0)
        for before in map(booked.get, self.before[key(row)]):
            way = self.way.get((before.row["machine"], row["machine"]), 0)
            ready = max(ready, before.end + (before.row["wait"] or 0) + way)
        if row["time"] == 0:
            return Booking(row, worker, ready, ready, ready)
        busy = sorted((each for each in booked.values() if each.row["time"]), key=lambda each: each.start)
        queue = [each for each in busy if each.row["machine"] == row["machine"] not in self.unlimited]
        tour = [each for each in busy if worker and each.worker == worker]
        if not inserting:
            ready = max([ready, *(each.end for each in queue + tour)])
        for last, other in itertools.product(tour[-1:], ({"machine": machine} for machine in "ABC")):
            if self._walk(last.row, row) + row["time"] + self._walk(row, other) < self._walk(last.row, other):
                ready = max(ready, last.end)
        attempts = (self._at(start, row, worker, queue, tour, busy) for start in itertools.count(ready))
        return next(filter(None, attempts))

    def _at(self, start, row, worker, queue, tour, busy):
        def open_hours(hours, count):
            return list(itertools.islice((h for h in hours if self._is_open(h, row["machine"], worker)), count))

        if not self._is_open(start, row["machine"], worker):
            return None
        end = open_hours(itertools.count(start), row["time"])[-1] + 1
        previous = next((each for each in reversed(queue) if each.start <= start), None)
        following = next((each for each in queue if each.start > start), None)
        setup = self._setup(previous, row)
        hours = open_hours(range(start - 1, -1, -1), setup)
        own = Booking(row, worker, min([start, *hours]), start, end)
        if len(hours) < setup or (row["pause"] and end - start > row["time"]) or (previous and previous.end > own[2]):
            return None
        if following and ("skills" in self.tables or "tools" in self.tables):
            if end > following.setup_start or self._setup(own, following.row) != self._setup(previous, following.row):
                return None
        elif following and (
            end > following.start
            or len(open_hours(range(end, following.start), None)) < self._setup(own, following.row)
        ):
            return None
        legs = itertools.pairwise(sorted([*tour, own], key=lambda each: each.start))
        if any(a.end + self._walk(a.row, b.row) > b.setup_start for a, b in legs):
            return None
        users = [each for each in busy if row["tool"] and each.row["tool"] == row["tool"]]
        units = 2 if row["tool"] == "Jig" else 1
        in_use = (sum(each.setup_start <= hour < each.end for each in users) for hour in range(own.setup_start, end))
        return own if max(in_use) < units else None

    def decoded(self, order, modes, inserting):
        booked = {}
        for operation in order:
            booked[operation] = self.book(booked, *self.modes[operation][modes[operation]], inserting)
        return [booked[operation] for operation in self.modes]

    def every_value(self, booked=None):
        """The makespan and the weighted tardiness of every order with every choice of modes."""
        booked = booked or {}
        if len(booked) == len(self.modes):
            ends = {job: max(each.end for o, each in booked.items() if o[0] == job) for job in self.jobs}
            late = (row["weight"] * max(ends[job] - row["due"], 0) for job, row in self.jobs.items())
            yield max(ends.values()), sum(late)
        for operation, modes in self.modes.items():
            if operation not in booked and all(before in booked for before in self.before[operation]):
                for row, worker in modes:
                    yield from self.every_value(booked | {operation: self.book(booked, row, worker, False)})
