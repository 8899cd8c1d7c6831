"""Estimation of distribution: select, fit a model to each array of the genome, and sample the next population.

MHEDA is from Pérez-Rodríguez 2021. That paper only names MEDA, MIMIC, COMIT and BOA, so those are
reconstructions.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
from jax import Array

from jaxsched import models
from jaxsched.algorithms.eda.eda_selection import RULES
from jaxsched.engine.algorithm import Algorithm, Offer, Population, first_population, offering, scored
from jaxsched.engine.budget import Budget, Clock
from jaxsched.engine.parameters import parameter
from jaxsched.errors import InputError, unknown
from jaxsched.genome import Sequence, by_kind, join, keys_for, take
from jaxsched.kernels.sorting import order
from jaxsched.models.gradient import OPTIMISERS
from jaxsched.models.model import Cost, Gene, ProbabilityModel
from jaxsched.problems.problem import Problem
from jaxsched.selection.dominance import comparable

PAPER_BUDGET = Budget(generations=49)  # 50 populations, the random first one included
MOST_STEPS = 2**34  # for one model in one generation

Maker = Callable[["Eda", Gene], ProbabilityModel]

_NETWORKS: dict[str, Maker] = {
    "mimic": lambda eda, gene: models.Mimic(),
    "comit": lambda eda, gene: models.Comit(),
    "boa": lambda eda, gene: models.Boa(),
}
SEQUENCE_MODELS: dict[str, Maker] = {
    "mallows": lambda eda, gene: models.Mallows(),
    "marginals": lambda eda, gene: models.Independent(),
    "position": lambda eda, gene: models.PositionMatrix(eda.learning_rate),
    "plackett-luce": lambda eda, gene: models.PlackettLuce(eda.optimiser, eda.learning_rate, eda.steps),
    **_NETWORKS,
}
CHOICE_MODELS: dict[str, Maker] = {
    "marginals": lambda eda, gene: models.Marginals(1 / gene.length if eda.guarded else 0.0),
    "logits": lambda eda, gene: models.Logits(eda.optimiser, eda.learning_rate, eda.steps),
    **_NETWORKS,
}


class State(NamedTuple):
    members: Population
    learnt: Any  # per array of the genome, its model's last fit; None for a model that forgets


class Eda(Algorithm):
    """There is no crossover or mutation, and at full replacement no elitism."""

    population: int = parameter(1000, "members", low=2, high=10**7)
    selection: str = parameter("front", "who the models learn from", choices=RULES)
    sequence_model: str = parameter("mallows", "for orders", choices=SEQUENCE_MODELS)
    choice_model: str = parameter("marginals", "for assignments", choices=CHOICE_MODELS)
    guarded: bool = parameter(False, "fill a small front to a tenth of the members; let marginals lose no option")
    replacement: int = parameter(100, "the percentage of members that new samples replace", low=1, high=100)
    keep_by: str = parameter("", "the objective by which the other members are kept; empty for the first")
    optimiser: str = parameter("adam", "of plackett-luce and logits, from optax", choices=OPTIMISERS)
    learning_rate: float = parameter(0.3, "of the optimiser, or of the position matrix", high=1000)
    steps: int = parameter(3, "of the optimiser in a generation", low=1, high=10**4, traced=True)

    def model(self, gene: Gene) -> ProbabilityModel:
        if isinstance(gene, Sequence):
            return SEQUENCE_MODELS[self.sequence_model](self, gene)
        return CHOICE_MODELS[self.choice_model](self, gene)

    def init(self, problem: Problem, key: Array) -> tuple[State, Offer]:
        founders = first_population(problem, problem.sample(key, self.population))
        return State(founders, tuple(self.model(gene).start(gene) for gene in problem.genes)), offering(founders)

    def step(self, problem: Problem, state: State, key: Array, clock: Clock) -> tuple[State, Offer]:
        (selecting, sampling), genes = jax.random.split(key), problem.genes
        # Under hard limits the first front is often one member, the nearest attempt, from which nothing is learnt.
        at_least = -(-self.population // 10) if self.guarded or problem.limited else 1
        members, chosen = RULES[self.selection](selecting, state.members.values, at_least)
        fits = by_kind(
            lambda gene, rows, earlier: self.model(gene).fit(gene, rows, chosen, earlier),
            genes,
            take(state.members.genomes, members),
            state.learnt,
        )
        genomes = by_kind(
            lambda gene, fit, key: self.model(gene).sample(gene, fit, key, self.samples),
            genes,
            fits,
            keys_for(genes, sampling),
        )
        children = scored(problem, genomes)
        learnt = tuple(None if earlier is None else fit for fit, earlier in zip(fits, state.learnt, strict=True))
        return State(self.replaced(problem, state.members, children), learnt), offering(children)

    @property
    def samples(self) -> int:
        return -(-self.population * self.replacement // 100)

    def replaced(self, problem: Problem, members: Population, children: Population) -> Population:
        """The children, after the best members by `keep_by` and then by the other objectives."""
        if self.samples == self.population:
            return children
        keys = comparable(members.values).T
        best = order(keys[problem.objectives.index(self.keep_by) if self.keep_by else 0], *keys)
        return join(take(members, best[: self.population - self.samples]), children)

    def budget(self, problem: Problem) -> Budget:
        return PAPER_BUDGET

    def cost(self, gene: Gene) -> Cost:
        selected = self.population if self.selection == "front" else self.population // 2
        return self.model(gene).cost(gene, selected, self.samples)

    def memory(self, problem: Problem) -> int:
        return super().memory(problem) + sum(self.cost(gene).memory for gene in problem.genes)

    def fitted(self, problem: Problem) -> Algorithm:
        if self.keep_by and self.keep_by not in problem.objectives:
            raise unknown("objective for keep_by", self.keep_by, problem.objectives)
        for name, gene in problem.genes._asdict().items():
            if (steps := self.cost(gene).steps) > MOST_STEPS:
                model = self.sequence_model if isinstance(gene, Sequence) else self.choice_model
                raise InputError(
                    f"the {model} model of the {gene.length:,} '{name}' genes would take about {steps:.1e} steps "
                    f"a generation, and the limit is {MOST_STEPS:.1e}. Use a smaller population, or a lighter "
                    "model such as those of mheda and gradient-eda."
                )
        return self


MHEDA = Eda()
MEDA = Eda(selection="tournament")
MIMIC = Eda(selection="half", sequence_model="mimic", choice_model="mimic")
COMIT = Eda(selection="half", sequence_model="comit", choice_model="comit")
BOA = Eda(selection="half", sequence_model="boa", choice_model="boa")
GRADIENT_EDA = Eda(selection="half", sequence_model="plackett-luce", choice_model="logits")
