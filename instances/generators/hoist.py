"""Hoist lines made from a job shop: a benchmark file, or a random one in which each job visits every tank."""

from collections.abc import Callable
from typing import Any

from jaxsched.engine.parameters import parameter
from jaxsched.errors import InputError, warn
from jaxsched.instances.generators.recipe import Drawn, Recipe, listing, require_size
from jaxsched.problems.document import MOST_RESOURCES, Document, Number, Table
from jaxsched.problems.hoist.data import MODES
from jaxsched.problems.routing import natural, route

MODULUS = 2**31 - 1

Draw = Callable[[int, int], int]
Shop = tuple[list[tuple[str, str, str, Number]], tuple[str, ...]]  # job, operation, tank and time; the tanks


class Generator(Recipe):
    extends = True

    jobs: int = parameter(10, "jobs, without --from", low=1)
    tanks: int = parameter(10, "tanks, and soaks of each job, without --from", low=1, high=MOST_RESOURCES)
    hoists: int = parameter(2, "hoists", low=1, high=MOST_RESOURCES)
    extra: int = parameter(2, "draws of a further tank for each operation", high=100)
    mode: str = parameter("buffered", "whether racks may wait and hoists may pass", choices=MODES)
    preset: str = parameter(
        "extended", "plain keeps the job shop: one hoist that takes no time", choices=("extended", "plain")
    )

    def draw(self, seed: int | None, base: Document | None) -> Drawn:
        plain = self.preset == "plain"
        if plain and self.mode == "strict":
            raise InputError("the plain preset has no travel times, which strict mode needs. Use mode=buffered.")
        draw = _stream(1 if seed is None else seed)
        soaks, tanks = self._random_shop(draw) if base is None else _job_shop(base)
        require_size(len(soaks), len(soaks) * (1 if plain else min(1 + self.extra, len(tanks))))
        rows = [(*soak, soak[-1]) for soak in soaks] if plain else self._extended((soaks, tanks), draw)
        hoists, pace = (1, 0) if plain else (self.hoists, 1)
        tables = {
            "operations": Table.of(("job", "operation", "machine", "time", "max_time"), rows),
            "tanks": Table({"machine": list(tanks), "position": list(range(1, len(tanks) + 1))}),
            "hoists": Table(listing("hoist", hoists).columns | {"home": list(range(hoists))}),
        }
        layout = {"mode": self.mode, "load_position": 0, "unload_position": len(tanks) + 1, "gap": 1}
        motion = {"empty_pace": pace, "loaded_pace": pace, "lift_time": 2 * pace, "drop_time": 2 * pace}
        return tables, layout | motion

    def _random_shop(self, draw: Draw) -> Shop:
        require_size(self.jobs * self.tanks, self.jobs * self.tanks)
        tanks, soaks = tuple(listing("machine", self.tanks)["machine"]), []
        for job in range(1, self.jobs + 1):
            unvisited = list(tanks)
            for operation in range(1, self.tanks + 1):
                soaks.append((str(job), str(operation), unvisited.pop(draw(0, len(unvisited) - 1)), draw(1, 99)))
        return list(soaks), tanks

    def _extended(self, shop: Shop, draw: Draw) -> list[tuple[str, str, str, Number, Number]]:
        """Times scaled towards 100, with further tanks that take 80 to 150% and windows 20 to 100% wide."""
        soaks, tanks = shop
        rows: list[Any] = []
        scale = max(1, 100 // max(1, *(time for *_, time in soaks)))
        for job, operation, tank, time in soaks:
            least: dict[str, Number] = {tank: max(1, scale * time)}
            width = draw(20, 100)
            for _ in range(self.extra):
                other = tanks[draw(0, len(tanks) - 1)]
                least.setdefault(other, _percent(least[tank], draw(80, 150)))
            rows += [(job, operation, k, least[k], _percent(least[k], 100 + width)) for k in natural(least)]
        return rows


def _percent(time: Number, share: int) -> int:
    return -(-time * share // 100)


def _stream(seed: int) -> Draw:
    """Whole numbers from low to high, by the Lehmer generator of Park, Miller and Stockmeyer (1993)."""
    state = seed or MODULUS - 1  # 0 is its one fixed point

    def draw(low: int, high: int) -> int:
        nonlocal state
        state = 48271 * state % MODULUS
        return low + state % (high - low + 1)

    return draw


def _job_shop(base: Document) -> Shop:
    base.validate()
    table = base.table("operations")
    if base.problem != "flexible" or any(len(rows) > 1 for rows in route(table).rows):
        raise InputError(
            f"{base.source}: a hoist line is made from a job shop, with one machine for each operation. "
            "Give such a file, or leave out --from."
        )
    columns = ("job", "operation", "machine", "time")
    unused = [name for name in table.columns if name not in columns and any(table[name])]
    unused += [name for name, other in base.tables.items() if other and name not in ("operations", "machines")]
    if unused:
        warn(f"{base.source}: a hoist line has no use for {', '.join(unused)}")
    cells = list(table.rows(*columns))
    return [cells[row] for (row,) in route(table).rows], natural(table["machine"] + base.table("machines")["machine"])
