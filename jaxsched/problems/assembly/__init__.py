"""Processing, batch transport and assembly, with speeds and turn-off (Deng, Hu, Qian and Jin 2021)."""

import numpy as np

from jaxsched.problems.assembly import checker, data, decoder, objectives, tables
from jaxsched.problems.model import Instance, Model, Plan


def _encode(instance: Instance, plan: Plan) -> data.Genome:
    """The operations by start, and the speeds by first departure, since the decoder sends vehicles in turn."""
    by_departure = np.lexsort((plan["vehicle"], plan["depart"]))
    _, firsts = np.unique(plan["vehicle"][by_departure], return_index=True)
    speeds = plan["speed"][by_departure[np.sort(firsts)]]
    return data.Genome(
        instance.routing.job[np.argsort(plan["start"], kind="stable")],
        np.resize(speeds, len(instance.names["vehicle"])),
    )


MODEL = Model(
    name="assembly",
    summary="processing, batch transport and assembly; makespan and energy, with speeds and turn-off",
    schema=tables.SCHEMA,
    build=data.build,
    decoders={"insertion": decoder.decode},
    lean=(decoder.decode,),
    objectives=objectives.OBJECTIVES,
    default_objectives=lambda instance: ("makespan", "energy"),
    check=checker.check,
    encode=_encode,
    own_columns=lambda instance: tables.PLAN_COLUMNS,
    other_times=("completion", "makespan"),
)
