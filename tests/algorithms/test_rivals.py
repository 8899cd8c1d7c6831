import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import algorithms, draws
from jaxsched.algorithms.papers.he2022.iavoa_assignment import allowed
from jaxsched.engine.budget import Budget

PAPERS = {
    "wang": (100, 1, 0.8, Budget(generations=100)),
    "he": (100, 0.8, 0.15, Budget(generations=500)),
    "zhao": (100, 1, 0.1, Budget(evaluations=800_100)),
    "perez": (1000, 0.9, 0.2, Budget(evaluations=50_000)),
}


@pytest.mark.parametrize("name", [n for n, entry in algorithms.REGISTRY.items() if ".rivals." in entry.home])
def test_a_rival_is_the_general_algorithm_with_its_papers_settings(name):
    general, paper = name.split("-")
    peer = algorithms.REGISTRY[name].method
    assert isinstance(peer, type(algorithms.REGISTRY[general].method))
    assert (peer.population, peer.crossover_rate, peer.mutation_rate, peer.budget(None)) == PAPERS[paper]
    assert peer.configured(peer.settings()) == peer


@pytest.mark.slow
def test_the_dual_resource_rivals_redraw_machine_and_worker_together():
    problem, peer = algorithms.prepare(jaxsched.load("example:dual-resource"), "spea2-he", {})

    @jax.jit
    def mutants(problem, key):
        parents = peer.founders(problem, key).genomes
        mutating = peer.replace(crossover_rate=0.0, mutation_rate=0.5)
        children = mutating.children(problem, key, parents, jax.numpy.arange(100)).genomes
        return (
            parents,
            children,
            jax.vmap(allowed, (None, 0, 0))(problem.data.pairs, children.machine, children.worker),
        )

    parents, children, listed = jax.device_get(mutants(problem, draws.as_key(draws.seed_words(0))))
    changed = ((parents.machine != children.machine) | (parents.worker != children.worker)).sum(axis=1)
    assert listed.all()
    assert changed.max() == 2
    assert 25 < np.count_nonzero(changed) < 65
