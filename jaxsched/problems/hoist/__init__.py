"""A line of tanks whose racks are carried by hoists (Pérez-Rodríguez 2021), with buffers or without."""

import numpy as np

from jaxsched.problems.document import Column, Kind
from jaxsched.problems.hoist import checker, data, decoder, objectives
from jaxsched.problems.model import Instance, Model, Plan

_MOVE = (Column("hoist", Kind.NAME), Column("pick", Kind.MOMENT), Column("drop", Kind.MOMENT))
_EXIT = tuple(Column(f"exit_{column.name}", column.kind, required=False) for column in _MOVE)


def _encode(instance: Instance, plan: Plan) -> data.Genome:
    """The plan's tanks and hoists, with the operations in the order of their soaks."""
    line = instance.data
    return data.Genome(
        line.job[np.argsort(plan["start"], kind="stable")],
        (line.machine == plan["machine"][:, None]).argmax(axis=1),
        plan["hoist"],
    )


MODEL = Model(
    name="hoist",
    summary="tanks with soak windows, served by hoists; buffered, or strict on one rail",
    schema=data.SCHEMA,
    build=data.build,
    decoders={"line": decoder.decode},
    lean=(decoder.decode,),
    objectives=objectives.OBJECTIVES,
    default_objectives=lambda instance: ("makespan", "max_workload"),
    check=checker.check,
    encode=_encode,
    own_columns=lambda instance: _MOVE if instance.data.strict is None else _MOVE + _EXIT,
    other_times=("completion", "load", "makespan", "max_workload"),
)
