"""Random flexible job shops with releases and due dates."""

import numpy as np

from jaxsched.engine.parameters import parameter
from jaxsched.instances.generators.books import draw_book
from jaxsched.instances.generators.factories import chosen_rules, draw_factory
from jaxsched.instances.generators.recipe import Drawn, Recipe, listing, require_size
from jaxsched.problems.document import MOST_RESOURCES, Document, Table


class Generator(Recipe):
    jobs: int = parameter(10, "jobs", low=1)
    machines: int = parameter(6, "machines", low=1, high=MOST_RESOURCES)
    operations: int = parameter(5, "operations of each job", low=1)
    options: int = parameter(3, "the most machines that can do one operation", low=1)
    longest: int = parameter(20, "the longest time", low=1, high=10**6)
    latest_release: int = parameter(0, "releases are uniform up to this")
    families: int = parameter(0, "job families, with setups of up to half the longest time", high=200)
    book: bool = parameter(False, "an order book, with weights and a backlog: dispatching leaves about half late")
    rules: str = parameter("", "a factory with these rules, as in shifts,tools or all,-max_wait")
    slack: float = parameter(1.0, "scales the time that a book or a factory allows its orders", high=100)

    def draw(self, seed: int | None, base: Document | None) -> Drawn:
        widest, count = min(self.options, self.machines), self.jobs * self.operations
        require_size(count, count * widest)
        random = np.random.RandomState(seed or 0)
        size = {"jobs": self.jobs, "machines": self.machines, "operations": self.operations}
        if self.rules:
            require_size(count, self.machines**2)
            return draw_factory(random, rules=chosen_rules(self.rules), slack=self.slack, **size)
        if self.book:
            return draw_book(
                random, options=widest, longest=self.longest, families=self.families, slack=self.slack, **size
            )
        busy = count * (self.longest + 1) // (2 * self.machines)
        rows = []
        for job in range(1, self.jobs + 1):
            own, work = [], 0
            for operation in range(1, self.operations + 1):
                machines = np.sort(random.permutation(self.machines)[: random.randint(1, widest + 1)]).tolist()
                times = random.randint(1, self.longest + 1, len(machines)).tolist()
                own += [(str(job), str(operation), str(m + 1), t) for m, t in zip(machines, times, strict=True)]
                work += min(times)
            release = int(random.randint(self.latest_release + 1))
            due = release + work + int(random.randint(min(busy, 2**30) + 1))
            family = f"F{random.randint(self.families) + 1}" if self.families else None
            rows += [(*row, release, due, family) for row in own]
        table = Table.of(("job", "operation", "machine", "time", "release", "due", "family"), rows)
        for name, wanted in (("release", self.latest_release), ("family", self.families)):
            if not wanted:
                del table.columns[name]
        names = sorted(set(table["family"]) - {None})
        setups = [(a, b, int(random.randint(1, self.longest // 2 + 2))) for a in names for b in names if a != b]
        tables = {"operations": table, "machines": listing("machine", self.machines)}
        return tables | {"setups": Table.of(("from", "to", "time"), setups)}, {}
