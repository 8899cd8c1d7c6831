"""Pickup vehicles in a steel park (Wang et al. 2024): the flexible shop, with vehicles and yards."""

from dataclasses import replace

from jaxsched.problems import flexible
from jaxsched.problems.document import Layout, Schema
from jaxsched.problems.flexible.delays import delayed
from jaxsched.problems.flexible.objectives import MAX_STAY

_WORDS = {"job": ("vehicle", "truck"), "machine": ("yard",)}


def _with_words(layout: Layout) -> Layout:
    columns = (replace(c, synonyms=(*_WORDS.get(c.name, ()), *c.synonyms)) for c in layout.columns)
    return replace(layout, columns=tuple(columns))


MODEL = replace(
    flexible.MODEL,
    name="pickup",
    summary="vehicles that load at several yards; the park's makespan and the longest stay",
    schema=Schema(tuple(map(_with_words, flexible.MODEL.schema.tables))),
    decoders={**flexible.MODEL.decoders, "delayed": delayed},
    objectives={**flexible.MODEL.objectives, "max_stay": MAX_STAY},
    default_objectives=lambda instance: ("makespan", "max_stay"),
)
