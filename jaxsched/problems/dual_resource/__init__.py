"""The flexible job shop in which an operation holds a machine and a worker (He, Tang and Luan 2022)."""

import numpy as np

from jaxsched.problems.dual_resource import checker, data, decoder, objectives
from jaxsched.problems.model import Instance, Model, Plan


def _encode(instance: Instance, plan: Plan) -> data.Genome:
    """The operations by start. Under either decoder, none of them starts later than in the plan."""
    shop = instance.data
    return data.Genome(
        shop.job[np.argsort(plan["start"], kind="stable")],
        (shop.machine == plan["machine"][:, None]).argmax(axis=1),
        (shop.worker == plan["worker"][:, None]).argmax(axis=1),
    )


MODEL = Model(
    name="dual-resource",
    summary="flexible job shop with workers, and transfer times between machines",
    schema=data.SCHEMA,
    build=data.build,
    decoders={"append": decoder.append, "insertion": decoder.insertion},
    objectives=objectives.OBJECTIVES,
    default_objectives=objectives.defaults,
    check=checker.check,
    encode=_encode,
    own_columns=lambda instance: (data.WORKER,),
    other_times=("completion",),
    lean=(decoder.append, decoder.insertion),
    exact="jaxsched.problems.dual_resource.exact",
)
