"""The job shop and the flexible job shop, with releases, due dates, weights, setups and calendars."""

import numpy as np

from jaxsched.problems.document import Column, Kind
from jaxsched.problems.flexible import checker, data, decoder, objectives
from jaxsched.problems.model import Instance, Model, Plan

_SETUP_COLUMNS = (Column("setup", Kind.DURATION, required=False), Column("setup_start", Kind.MOMENT, required=False))


def _encode(instance: Instance, plan: Plan) -> data.Genome:
    """The sorted chain. Under append, no operation of it starts later than in the plan."""
    shop = instance.data
    return data.Genome(
        shop.job[np.argsort(plan["start"], kind="stable")], (shop.machine == plan["machine"][:, None]).argmax(axis=1)
    )


MODEL = Model(
    name="flexible",
    summary="job shop and flexible job shop, with releases, due dates, setups and downtime",
    schema=data.SCHEMA,
    build=data.build,
    decoders={"insertion": decoder.insertion, "append": decoder.append},
    objectives=objectives.OBJECTIVES,
    default_objectives=lambda instance: ("makespan", "total_workload"),
    check=checker.check,
    encode=_encode,
    own_columns=lambda instance: () if instance.data.setups is None else _SETUP_COLUMNS,
    other_times=("entry", "completion", "load"),
    lean=(decoder.insertion, decoder.append),
    exact="jaxsched.problems.flexible.exact",
)
