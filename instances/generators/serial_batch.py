"""Synthetic weeks of a wire rod mill, at the sizes of Zhao et al. 2021, whose own data are not public."""

from jaxsched.engine.parameters import parameter
from jaxsched.errors import InputError
from jaxsched.instances.generators.recipe import Drawn, Recipe, require_size
from jaxsched.problems.document import Document, Table

GROUPS = tuple((batches, batches * each) for batches in (20, 30, 40) for each in (4, 5, 6))  # batches, jobs
STANDS, MINUTES_PER_STAND = 17, 5


class SplitMix64:
    """The stream of Steele, Lea and Flood (2014), which no library's version can change."""

    def __init__(self, state: int) -> None:
        self.state = state

    def word(self) -> int:
        word = self.state = (self.state + 0x9E3779B97F4A7C15) % 2**64
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        return word ^ word >> 31

    def uniform(self, low: int, high: int, count: int) -> list[int]:
        return [low + self.word() % (high - low + 1) for _ in range(count)]

    def covering(self, kinds: int, count: int) -> list[int]:
        """Each of 0..kinds-1 once, then uniform ones up to `count`."""
        return [*range(kinds), *self.uniform(0, kinds - 1, count - kinds)]


class Generator(Recipe):
    """The seed is the number of the instance within its group of sizes."""

    jobs: int = parameter(80, "jobs", low=1)
    batches: int = parameter(0, "batches; 0 for a quarter of the jobs")
    families: int = parameter(8, "families, unless there are fewer batches", low=1, high=1000)

    def draw(self, seed: int | None, base: Document | None) -> Drawn:
        batches = self.batches or max(1, self.jobs // 4)
        families = min(self.families, batches)
        if batches > self.jobs:
            raise InputError(f"{batches:,} batches need at least as many jobs, not {self.jobs:,}. Raise jobs.")
        require_size(self.jobs, self.jobs)
        random = SplitMix64(10**6 * batches + 1000 * self.jobs + (seed or 0))
        stands = [random.uniform(0, 2, STANDS) for _ in range(families)]
        family = random.covering(families, batches)
        release = random.uniform(0, 120 * batches, batches)
        batch = random.covering(batches, self.jobs)
        time = random.uniform(20, 60, self.jobs)
        allowance = random.uniform(600, 600 + 150 * batches, self.jobs)
        jobs = [
            (str(job + 1), str(b + 1), f"F{family[b] + 1}", time[job], release[b] + allowance[job], release[b])
            for job, b in enumerate(batch)
        ]
        setups = [
            (f"F{f + 1}", f"F{g + 1}", MINUTES_PER_STAND * sum(map(int.__ne__, stands[f], stands[g])))
            for f in range(families)
            for g in range(families)
            if f != g
        ]
        tables = {
            "jobs": Table.of(("job", "batch", "family", "time", "due", "release"), jobs),
            "setups": Table.of(("from", "to", "time"), setups),
        }
        return tables, {"unit": "minutes"}
