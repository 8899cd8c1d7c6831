import jax
import numpy as np
import pytest

from jaxsched.selection import archive
from tests.support import both_ways, pareto


def offered_in_turn(batches):
    """Each point's genome is its number."""
    numbers = np.arange(batches.shape[0] * batches.shape[1], dtype=np.int32).reshape(*batches.shape[:2], 1)

    def take_in(kept, batch):
        return archive.offer(kept, *batch), None

    return jax.lax.scan(take_in, archive.empty(numbers[0], batches[0]), (numbers, batches))[0]


@pytest.mark.parametrize("objectives", [1, 2, 4])
def test_it_holds_the_first_of_every_non_dominated_point(objectives):
    batches = np.random.default_rng(objectives).integers(0, 12, (10, 40, objectives)).astype(np.int32)
    batches[..., -1] += 30 - batches[..., :-1].sum(axis=-1)
    kept, points = both_ways(offered_in_turn, batches), batches.reshape(400, -1).tolist()
    values = kept.values[kept.alive].tolist()
    assert sorted(map(tuple, values)) == pareto(points)
    assert kept.genomes[kept.alive, 0].tolist() == [points.index(value) for value in values]
    assert kept.census[0] == len(values)


def test_a_full_archive_counts_its_losses_and_keeps_the_extremes(monkeypatch):
    monkeypatch.setattr(archive, "MOST_POINTS", 128)
    line = np.random.default_rng(0).permutation(300).astype(np.int32).reshape(6, 50)
    kept = both_ways(offered_in_turn, np.stack([line, 299 - line], axis=-1))
    assert kept.census.tolist() == [128, 128, 172]
    assert kept.values.min(axis=0).tolist() == [0, 0]
