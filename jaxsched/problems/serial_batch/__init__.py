"""Batches of jobs on one mill, with setups between families (Zhao, Liu, Zhou and Abusorrah 2021)."""

import numpy as np

from jaxsched.problems.document import Column, Kind
from jaxsched.problems.model import Instance, Model, Plan
from jaxsched.problems.serial_batch import checker, data, decoder, objectives

_OWN_COLUMNS = (
    Column("batch", Kind.NAME, required=False),
    Column("family", Kind.NAME, required=False),
    Column("setup", Kind.DURATION, required=False),
    Column("setup_start", Kind.MOMENT, required=False),
)


def _encode(instance: Instance, plan: Plan) -> data.Genome:
    """The batches in the plan's order. No objective of this genome is worse than the plan's."""
    jobs = instance.data.jobs
    return data.Genome(np.argsort(np.minimum.reduceat(plan["start"][jobs.by_due], jobs.first[:-1])))


MODEL = Model(
    name="serial-batch",
    summary="batches of jobs on one mill, with releases, due dates and setups between families",
    schema=data.SCHEMA,
    build=data.build,
    decoders={"append": decoder.decode},
    objectives=objectives.OBJECTIVES,
    default_objectives=lambda instance: ("setup_time", "late_jobs"),
    check=checker.check,
    encode=_encode,
    own_columns=lambda instance: _OWN_COLUMNS,
    other_times=("batch_start", "setup_time", "makespan"),
    lean=(decoder.decode,),
    exact="jaxsched.problems.serial_batch.exact",
)
