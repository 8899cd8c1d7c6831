"""Flow shops by Taillard's (1993) generator, so that his seeds give his instances; with due dates on request."""

from collections.abc import Iterator

from jaxsched.engine.parameters import parameter
from jaxsched.instances.generators.recipe import Drawn, Recipe, require_size
from jaxsched.problems import flow_shop
from jaxsched.problems.document import MOST_RESOURCES, Document, Table
from jaxsched.problems.flow_shop.data import MODES

_MODULUS = 2**31 - 1
_FIRST_SEED = 873_654_221  # of his first instance


class Generator(Recipe):
    extends = True

    jobs: int = parameter(20, "jobs", low=1)
    machines: int = parameter(5, "machines", low=1, high=MOST_RESOURCES)
    longest: int = parameter(99, "the longest time", low=1, high=10**6)
    mode: str = parameter(MODES[0], "what a job may do between machines", choices=MODES)
    due_dates: bool = parameter(False, "whether jobs have due dates; with --from they always get some")
    tardiness: float = parameter(0.4, "due dates centre on 1 minus this, times a bound on the makespan", high=1)
    due_range: float = parameter(0.6, "how widely due dates spread, as a share of that bound", high=2)

    def draw(self, seed: int | None, base: Document | None) -> Drawn:
        uniform = _uniform(seed or _FIRST_SEED)
        table = self._operations(uniform) if base is None else base.table("operations")
        if self.due_dates or base is not None:
            table = self._with_due_dates(table, uniform, "the instance" if base is None else base.source)
        calendar = {} if base is None else {name: base.setting(name) for name in ("unit", "start", "timezone")}
        return {"operations": table}, calendar | {"mode": self.mode}

    def _operations(self, uniform: Iterator[float]) -> Table:
        require_size(self.jobs * self.machines, self.jobs * self.machines)
        times = [[1 + int(next(uniform) * self.longest) for _ in range(self.jobs)] for _ in range(self.machines)]
        rows = [
            (str(job + 1), str(stage + 1), str(stage + 1), times[stage][job])
            for job in range(self.jobs)
            for stage in range(self.machines)
        ]
        return Table.of(("job", "operation", "machine", "time"), rows)

    def _with_due_dates(self, table: Table, uniform: Iterator[float], source: str) -> Table:
        model = flow_shop.MODEL
        document = Document(model.name, model.schema, {"operations": table}, source=source)
        document.validate()
        instance = model.build(document)
        bound = model.objectives["makespan"].floor(instance) / document.ticks_per_unit
        earliest = 1 - self.tardiness - self.due_range / 2
        due = {job: max(0, round(bound * (earliest + self.due_range * next(uniform)))) for job in instance.routing.jobs}
        return Table(table.columns | {"due": [due[job] for job in table["job"]]}, table.where, table.lines)


def _uniform(seed: int) -> Iterator[float]:
    """The minimal standard generator of Park and Miller."""
    while True:
        seed = seed * 16_807 % _MODULUS
        yield seed / _MODULUS
