"""One small shop, and ways to compare what was read with it."""

import warnings
from fractions import Fraction

import pytest

import jaxsched

HEADER = ["job", "operation", "machine", "time"]
ROWS = [
    ["Bügel", 1, "Laser", 0.75],
    ["Bügel", 2, "Presse A", 2],
    ["Bügel", 2, "Presse B", 2.5],
    ["042", 1, "Presse B", 1.25],
    ["042", 2, "Laser", 3],
]
CLEAN = "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *ROWS])
SHOP = {(job, step, machine): Fraction(time) for job, step, machine, time in ROWS}


def shop_of(problem):
    """Each option's time in the user's unit, from the arrays that the decoders read."""
    instance, shop = problem.instance, problem.instance.data
    return {
        (instance.routing.jobs[job], o - int(shop.first[job]) + 1, instance.names["machine"][machine]): Fraction(
            int(time), problem.ticks_per_unit
        )
        for o, job in enumerate(shop.job)
        for machine, time in zip(shop.machine[o], shop.time[o], strict=True)
    }


def quietly(source, **keywords):
    """Load a file that must earn no warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", jaxsched.InputWarning)
        return jaxsched.load(source, **keywords)


def warned(match, source, **keywords):
    with pytest.warns(jaxsched.InputWarning, match=match):
        return jaxsched.load(source, **keywords)


def refusal(source, **keywords):
    with warnings.catch_warnings(), pytest.raises(jaxsched.InputError) as caught:
        warnings.simplefilter("ignore", jaxsched.InputWarning)
        jaxsched.load(source, **keywords)
    return str(caught.value)


def cells(problem, column, table="operations"):
    return problem.instance.document.table(table)[column]


def said(source, **keywords):
    """The problem, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", jaxsched.InputWarning)
        problem = jaxsched.load(source, **keywords)
    return problem, [str(warning.message) for warning in caught]


def steps(problem, job=0):
    """A job's operations in their order, each as its name, its machines, its setup and its work."""
    instance, shop = problem.instance, problem.instance.data
    own = shop.setups.own if shop.setups is not None and shop.setups.own is not None else 0 * shop.time
    return [
        (
            instance.routing.operations[o],
            "+".join(dict.fromkeys(instance.names["machine"][machine] for machine in shop.machine[o])),
            Fraction(int(own[o, 0]), problem.ticks_per_unit),
            Fraction(int(shop.time[o, 0]), problem.ticks_per_unit),
        )
        for o in range(shop.first[job], shop.first[job + 1])
    ]


def links(problem):
    """Each pair of operations of which the first must end before the second starts, as JOB/OPERATION."""
    routing = problem.instance.routing
    names = [f"{routing.jobs[job]}/{name}" for job, name in zip(routing.job, routing.operations, strict=True)]
    return {(names[before], names[after]) for before, after in zip(*problem.instance.links, strict=True)}
