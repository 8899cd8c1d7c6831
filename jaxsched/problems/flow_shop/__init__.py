"""The permutation flow shop: every job takes one route, and every machine takes the jobs in one order."""

from jaxsched.problems.flow_shop import checker, data, decoder, objectives
from jaxsched.problems.model import Instance, Model


def _default_objectives(instance: Instance) -> tuple[str, ...]:
    return ("makespan", "total_tardiness") if instance.document.table("operations").uses("due") else ("makespan",)


MODEL = Model(
    name="flow-shop",
    summary="all jobs take one route in one order: with buffers, without waiting, or blocking",
    schema=data.SCHEMA,
    build=data.build,
    decoders={"append": decoder.decode},
    objectives=objectives.OBJECTIVES,
    default_objectives=_default_objectives,
    check=checker.check,
    encode=lambda instance, plan: data.Genome(checker.order_of(instance, plan)),
    other_times=("completion",),
    lean=(decoder.decode,),
)
