"""The random instances of Deng, Hu, Qian and Jin (2021), and the physics of their road."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from jaxsched.engine.parameters import parameter
from jaxsched.errors import InputError
from jaxsched.instances.generators.recipe import Drawn, Recipe, listing, require_size
from jaxsched.problems.assembly.energy import half_up
from jaxsched.problems.document import MOST_RESOURCES, Document, Table

# The paper's sizes, as (products, machines, vehicles).
SIZES = (
    *((2, 3, 2), (3, 2, 2), (3, 3, 2), (4, 4, 2), (4, 5, 3), (5, 3, 3), (5, 4, 3), (5, 5, 3), (5, 6, 3)),
    *((6, 4, 3), (6, 5, 3), (6, 6, 3), (6, 4, 4), (6, 5, 4), (6, 6, 4), (7, 5, 4), (7, 6, 4), (7, 7, 4)),
    *((8, 8, 4), (9, 9, 4), (9, 9, 5), (10, 10, 5), (10, 10, 8), (15, 15, 5), (15, 15, 10)),
)

LOADED_SPEEDS, RETURN_SPEED = range(21, 51), 40  # m/s
_DRAG = Fraction("0.7") * Fraction("1.2041") * Fraction("3.912") / 2  # coefficient, air density, frontal area
_ROLLING = Fraction("9.81") * Fraction("0.01")  # newtons for each kg


def leg(distance: int, mass: int, speed: int) -> tuple[int, int]:
    """The whole seconds and kJ of one drive. The energy is that of the speed which the rounded time implies."""
    time = half_up(Fraction(distance, speed))
    return time, half_up((_DRAG * Fraction(distance, time) ** 2 + _ROLLING * mass) * distance / 1000)


class Arrays(NamedTuple):
    product: np.ndarray  # [jobs]
    operations: np.ndarray  # [jobs], how many each has
    time: np.ndarray  # [operations, machines], 0 where a machine cannot do it
    release: np.ndarray  # [jobs, machines]
    mass: np.ndarray  # [jobs]
    assembly: np.ndarray  # [products]
    power: np.ndarray  # [machines]


class Generator(Recipe):
    products: int = parameter(0, "products; 0 for 6, or for two to every seven jobs if those are given")
    machines: int = parameter(6, "machines", low=1, high=MOST_RESOURCES)
    vehicles: int = parameter(4, "vehicles", low=1, high=MOST_RESOURCES)
    jobs: int = parameter(0, "jobs, dealt evenly to the products; 0 for 2 to 5 a product, as in the paper")
    capacity: int = parameter(100, "the most that a vehicle carries, in kg", low=50)
    vehicle_mass: int = parameter(6350, "an empty vehicle's mass, in kg")
    distance: int = parameter(8000, "the length of the road, in m", low=100)
    idle_power: float = parameter(1.0, "of a machine between operations, in kW")
    release_power: float = parameter(1.0, "spent until a job's release, in kW")
    assembly_idle_power: float = parameter(1.0, "of the station between assemblies, in kW")
    turn_offs: int = parameter(2, "the most times that a machine is turned off")
    switch_energy: float = parameter(20.0, "for turning a machine off and on, in kJ")
    switch_time: int = parameter(10, "for turning a machine off and on, in s")
    switch_spacing: int = parameter(40, "a machine is not off in two successive gaps this close, in s")

    def draw(self, seed: int | None, base: Document | None) -> Drawn:
        return self.written(self.arrays(seed or 0))

    def arrays(self, seed: int) -> Arrays:
        products = self.products or (-(-2 * self.jobs // 7) if self.jobs else 6)
        if 0 < self.jobs < products:
            raise InputError(f"{products} products need at least as many jobs, not {self.jobs}.")
        most = 3 * (self.jobs or 5 * products)
        require_size(most, most * self.machines)
        random = np.random.RandomState([seed, products, self.machines, self.vehicles])

        def between(low: int, high: int, *shape: int) -> np.ndarray:
            return random.randint(low, high + 1, shape)

        dealt = np.bincount(np.arange(self.jobs) % products) if self.jobs else between(2, 5, products)
        product = np.repeat(np.arange(products), dealt)
        operations = between(1, 3, len(product))
        count = int(operations.sum())
        time, eligible = between(20, 80, count, self.machines), between(0, 1, count, self.machines)
        eligible[np.arange(count), between(0, self.machines - 1, count)] |= ~eligible.any(axis=1)
        release, mass = between(20, 120, len(product), self.machines), between(20, 50, len(product))
        assembly, power = between(100, 200, products), between(3, 5, self.machines)
        return Arrays(product, operations, time * eligible, release, mass, assembly, power)

    def written(self, arrays: Arrays) -> Drawn:
        """The tables and settings of these arrays, with this generator's vehicles and constants."""
        product, operations, time, release, mass, assembly, power = (np.asarray(a).tolist() for a in arrays)
        steps = [(job, step) for job, count in enumerate(operations) for step in range(count)]
        rows = [
            (str(job + 1), str(step + 1), str(machine + 1), length, None if step else release[job][machine])
            for (job, step), lengths in zip(steps, time, strict=True)
            for machine, length in enumerate(lengths)
            if length
        ]
        speeds = [(level, *leg(self.distance, self.vehicle_mass, v)) for level, v in enumerate(LOADED_SPEEDS)]
        owners = [str(number + 1) for number in product]
        tables = {
            "operations": Table.of(("job", "operation", "machine", "time", "release"), rows),
            "jobs": Table(listing("job", len(mass)).columns | {"product": owners, "mass": mass}),
            "products": Table(listing("product", len(assembly)).columns | {"time": assembly}),
            "machines": Table(listing("machine", len(power)).columns | {"power": power}),
            "vehicles": listing("vehicle", self.vehicles),
            "speeds": Table.of(("speed", "time", "energy"), speeds),
        }
        return_time, return_energy = leg(self.distance, self.vehicle_mass, RETURN_SPEED)
        whole = ("capacity", "turn_offs", "switch_time", "switch_spacing")
        decimal = ("idle_power", "release_power", "assembly_idle_power", "switch_energy")
        return tables, {
            **{name: getattr(self, name) for name in whole},
            **{name: Fraction(str(getattr(self, name))) for name in decimal},
            "return_time": return_time,
            "return_energy": return_energy,
            "cargo_energy": _ROLLING * self.distance / 1000,
            "unit": "seconds",
        }
