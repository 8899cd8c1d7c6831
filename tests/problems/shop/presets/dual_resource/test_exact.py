import itertools

import pytest

import jaxsched
from jaxsched.solving import lower_bounds
from tests.problems.shop.presets.dual_resource import shops
from tests.support import pareto

pytest.importorskip("ortools")


def enumerated(shop):
    genes = [job for job, operations in enumerate(shop.jobs) for _ in operations]
    return pareto(
        [
            shops.decoded(shop, sequence, pairs)[1]
            for sequence in set(itertools.permutations(genes))
            for pairs in itertools.product(*shop.operations)
        ]
    )


def in_ticks(problem, result):
    return [(makespan, round(mean * problem.goals[1].per_unit)) for makespan, mean in result.front.to_numpy().tolist()]


@pytest.mark.parametrize("ways", ["none", "metric", "detours"])
def test_it_agrees_with_enumeration_and_the_bounds_hold(ways):
    sizes = []
    for seed in range(12):
        shop = shops.random_shop(seed, (2, 2, 1), ways, most_pairs=2)
        problem, front = shop.problem(), enumerated(shop)
        for floor, values in zip(lower_bounds(problem), zip(*front, strict=True), strict=True):
            assert floor <= min(values)
        result = jaxsched.solve(problem, "exact", workers=1)
        assert result.run["proven"]
        assert in_ticks(problem, result) == front
        sizes.append(len(front))
    assert max(sizes) > 1


def test_a_worker_may_take_a_short_cut():
    """From A to C takes 20, but only 3 with the operation on B in between. One of length 0 is no stop."""
    ways = [("A", "B", 1), ("B", "C", 1), ("A", "C", 20)]
    for time, makespan in ((1, 5), (0, 22)):
        rows = [("1", "1", "A", "W", 1), ("2", "1", "B", "W", time), ("3", "1", "C", "W", 1)]
        assert jaxsched.solve(shops.posed(rows, ways), "exact", workers=1).front["makespan"].tolist() == [makespan]


def test_too_many_pairs_are_refused():
    problem = shops.posed([(str(j), "1", "AB"[j % 2], "W", 1) for j in range(1100)], [("A", "B", 1)])
    with pytest.raises(jaxsched.InputError, match="604,450 pairs"):
        jaxsched.solve(problem, "exact")


def test_it_meets_the_published_optima(data):
    for name, optimum in (("fattahi/sfjs03", 240), ("fattahi/sfjs10", 507), ("kacem/kacem1", 11)):
        result = jaxsched.solve(jaxsched.load(data / f"workers/{name}.fjs"), "exact", workers=1)
        assert (result.front["makespan"].tolist(), result.run["proven"]) == ([optimum], True)


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "decoder"), [("iavoa", "append"), ("nsga2", "insertion")])
def test_no_heuristic_passes_a_proven_front(algorithm, decoder):
    for seed in range(4):
        problem = shops.random_shop(seed, (3, 3, 2), "detours", most_pairs=4).problem()
        proof = jaxsched.solve(problem, "exact", workers=1)
        found = jaxsched.solve(problem, algorithm, decoder=decoder, generations=50)
        assert proof.run["proven"]
        assert pareto(in_ticks(problem, proof) + in_ticks(problem, found)) == in_ticks(problem, proof)
