"""Steel parks of the sizes in Wang et al. 2024, whose own data are private."""

import numpy as np

from jaxsched.engine.parameters import parameter
from jaxsched.errors import InputError
from jaxsched.instances.generators.recipe import Drawn, Recipe, listing, require_size
from jaxsched.problems.document import MOST_RESOURCES, Document, Table

# The paper's Table 1: vehicles, and their operations in all.
SIZES = {10: 25, 20: 57, 30: 84, 40: 89, 50: 135, 60: 163, 70: 187, 80: 212, 90: 239, 100: 264}
MOST_STOPS = 4
SHORTEST, LONGEST = 2, 13


class Generator(Recipe):
    jobs: int = parameter(10, "vehicles; 10, 20 ... 100 are the paper's ten sizes", low=1)
    operations: int = parameter(0, "operations in all, 1 to 4 a vehicle; 0 for the paper's, or 2.6 a vehicle")
    yards: int = parameter(4, "yards", low=1, high=MOST_RESOURCES)

    def draw(self, seed: int | None, base: Document | None) -> Drawn:
        vehicles = self.jobs
        count = self.operations or SIZES.get(vehicles, round(2.6 * vehicles))
        if not vehicles <= count <= MOST_STOPS * vehicles:
            raise InputError(
                f"{vehicles:,} vehicles have from {vehicles:,} to {MOST_STOPS * vehicles:,} operations in all, "
                f"not {count:,}. Change operations or jobs."
            )
        require_size(count, count * self.yards)
        if seed is None:
            seed = vehicles // 10 if SIZES.get(vehicles) == count else 100 + vehicles
        random, spare = np.random.RandomState(seed), MOST_STOPS - 1
        further = random.permutation(spare * vehicles)[: count - vehicles] // spare
        rows = []
        for vehicle, stops in enumerate(1 + np.bincount(further, minlength=vehicles), 1):
            for operation in range(1, stops + 1):
                options = random.randint(1, self.yards + 1)
                yards = np.sort(random.permutation(self.yards)[:options]).tolist()
                times = random.randint(SHORTEST, LONGEST + 1, size=options).tolist()
                rows += [(str(vehicle), str(operation), str(y + 1), t) for y, t in zip(yards, times, strict=True)]
        table = Table.of(("job", "operation", "machine", "time"), rows)
        return {"operations": table, "machines": listing("machine", self.yards)}, {"unit": "minutes"}
