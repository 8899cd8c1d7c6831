"""Seeded generators, one per problem. Their streams are frozen: a seed gives the same instance in every release."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from jaxsched import problems
from jaxsched.engine.parameters import number
from jaxsched.errors import InputError
from jaxsched.instances.generators.recipe import Recipe
from jaxsched.problems.document import Document


def recipe(problem: str) -> Recipe:
    """The default generator of a problem, which is the class `Generator` in the module named after it."""
    problems.model(problem)
    return import_module(f"jaxsched.instances.generators.{problem.replace('-', '_')}").Generator()


def generate(problem: str, seed: int | None, base: Document | None, settings: Mapping[str, Any]) -> Document:
    generator = recipe(problem).configured(settings)
    if base is not None and not generator.extends:
        raise InputError(f"the {problem} generator extends no file. Leave out --from.")
    seed = None if seed is None else number("the seed", seed, int, 0, 2**31 - 2)
    tables, own_settings = generator.draw(seed, base)
    source = f"generated {problem}" + ("" if seed is None else f" (seed {seed})")
    return Document(problem, problems.model(problem).schema, tables, own_settings, source, "generated")
