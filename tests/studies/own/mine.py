"""A researcher's file, which the tests copy and edit."""

import time

import jax
import jax.numpy as jnp
import numpy as np
from neighbour import LATENESS

import jaxsched
from jaxsched import operators

PRICE = 2.0
STRIDE = 1


def decode(data, genome):
    end = jnp.zeros_like(data["time"]).at[genome.order].set(jnp.cumsum(data["time"][genome.order]))
    return {"end": end, "late": jnp.maximum(end - data["due"], 0)}


def priced(late):
    return np.float32(PRICE * np.sum(late))


def cost(schedule):
    return jax.pure_callback(priced, jax.ShapeDtypeStruct((), "float32"), schedule["late"], vmap_method="sequential")


def load(path):
    times, due = np.loadtxt(path, dtype=int)
    objectives = {"flow": lambda s: s["end"].sum() * 1.0, "late": lambda s: LATENESS * s["late"].max()}
    return jaxsched.define(
        {"order": jaxsched.Sequence.of(len(due))}, decode, objectives, data={"time": times, "due": due}
    )


def load_priced(path):
    times, due = np.loadtxt(path, dtype=int)
    return jaxsched.define({"order": jaxsched.Sequence.of(len(due))}, decode, cost, data={"time": times, "due": due})


class Mine(jaxsched.Algorithm):
    population: int = jaxsched.parameter(10, "genomes a generation", low=1)
    shift: int = jaxsched.parameter(0, "how far they are rolled", traced=True)

    def init(self, problem, key):
        genomes = problem.sample(key, self.population)
        rolled = genomes._replace(order=jnp.roll(genomes.order, STRIDE * self.shift, axis=1))
        return jnp.zeros(()), operators.scored(problem, rolled)

    def step(self, problem, state, key, clock):
        return self.init(problem, key)


class Cheat(Mine):
    """Its invalid genomes lead at first, and are gone by the end."""

    def init(self, problem, key):
        genomes = problem.sample(key, self.population)
        return jnp.zeros(()), operators.scored(problem, genomes._replace(order=genomes.order * 0))


def repeat(key, row):
    return row.at[0].set(row[1])


def reverse(key, row):
    return row[::-1]


def rival(problem, seed, budget, effort=1.0):
    random = np.random.default_rng(seed)
    orders = [random.permutation(problem.genes.order.length) for _ in range(int(effort * budget.evaluations))]
    jaxsched.evaluate(problem, problem.genome(orders))
    return {"order": orders}


def invalid(problem, seed, budget):
    return np.zeros((1, problem.genes.order.length), int)


def broken(problem, seed, budget):
    return 1 / 0


def clocked(problem, seed, budget, log=""):
    """Notes when it ran, and on what."""
    import os

    import ray

    started = time.time()
    time.sleep(budget.seconds or 0)
    with open(log, "a") as file:  # noqa: PTH123
        print(started, time.time(), len(ray.get_gpu_ids()), jax.config.jax_platforms, os.getpid(), file=file)
    return problem.sample(jax.random.key(seed), 1)
