"""How a stored run knows a problem that holds a user's code, which has no name to trust."""

import hashlib

import numpy as np

from jaxsched.engine.evaluate import evaluate
from jaxsched.genome import Choice, Sequence
from jaxsched.problems.own_code import OnHost
from jaxsched.problems.problem import Problem
from jaxsched.studies.fingerprint import fingerprint

PROBES = 8


def code_of(problem: Problem) -> str:
    """The fingerprint of its data and of the user's functions."""

    def own(function: object) -> object:
        return function.function if isinstance(function, OnHost) else function

    goals = [own(goal.function) if goal.own else goal.source for goal in problem.goals]
    if problem.model is None:
        genes = [(name, _counts(gene), isinstance(gene, Sequence)) for name, gene in problem.genes._asdict().items()]
        constraints = [own(rule.function) for rule in problem.constraints]
        return fingerprint([goals, constraints, genes, problem.data, own(problem.decoder), problem.aside.value])
    names = [name for name, decoder in problem.model.decoders.items() if decoder is problem.decoder]
    return fingerprint([goals, problem.instance.document.digest, names[:1] or problem.decoder, problem.known])


def _counts(gene: Sequence | Choice) -> np.ndarray:
    return np.asarray(gene.items if isinstance(gene, Sequence) else gene.options)


def behaviour(problem: Problem) -> str:
    """A digest of its values on a few fixed genomes, which shows what no code does: a file that it reads, say.

    It is empty if the values do not repeat, as those of a simulation may not.
    """

    def drawn(gene: Sequence | Choice, row: int) -> np.ndarray:
        counts = _counts(gene)
        noise = np.frombuffer(hashlib.shake_128(bytes([row])).digest(4 * len(counts)), "<u4")
        return counts[np.argsort(noise, kind="stable")] if isinstance(gene, Sequence) else noise % counts

    genomes = problem.genome(*(np.stack([drawn(gene, row) for row in range(PROBES)]) for gene in problem.genes))
    first, second = (np.asarray(evaluate(problem.refreshed(), genomes, ticks=True)) for _ in range(2))
    # Floats are rounded, as their last digits depend on the processor.
    values = [f"{value:.4g}" if isinstance(value, float) else value for value in first.ravel().tolist()]
    return fingerprint(values) if np.array_equal(first, second, equal_nan=True) else ""
