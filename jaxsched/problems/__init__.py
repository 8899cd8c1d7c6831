"""The shop models, one folder each."""

from importlib import import_module

from jaxsched.errors import unknown
from jaxsched.problems.document import Document
from jaxsched.problems.model import Model
from jaxsched.problems.problem import Objectives, Problem, pose

# The module that defines each MODEL. It is imported when the problem is first used.
_HOMES = {
    "flexible": "flexible",
    "pickup": "flexible.pickup",
    "dual-resource": "dual_resource",
    "assembly": "assembly",
    "serial-batch": "serial_batch",
    "hoist": "hoist",
}
NAMES = tuple(_HOMES)


def model(name: str) -> Model:
    if name not in _HOMES:
        raise unknown("problem", name, NAMES)
    return import_module(f"jaxsched.problems.{_HOMES[name]}").MODEL


def from_document(document: Document, objectives: Objectives | None = None) -> Problem:
    """Validate a document and pose it as a problem."""
    document.validate()
    shop_model = model(document.problem)
    return pose(shop_model, shop_model.build(document), objectives)
