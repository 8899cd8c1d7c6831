"""The shop models, one folder each."""

from importlib import import_module

from jaxsched.errors import unknown
from jaxsched.problems.document import Document
from jaxsched.problems.model import Model
from jaxsched.problems.problem import Objectives, Problem, pose

# Where each Model is defined. Its module is imported when the problem is first used.
_HOMES = {
    "flexible": "shop.presets.FLEXIBLE",
    "pickup": "shop.presets.PICKUP",
    "dual-resource": "shop.presets.DUAL_RESOURCE",
    "assembly": "assembly.MODEL",
    "serial-batch": "serial_batch.MODEL",
    "hoist": "hoist.MODEL",
    "flow-shop": "flow_shop.MODEL",
}
NAMES = tuple(_HOMES)


def model(name: str) -> Model:
    if name not in _HOMES:
        raise unknown("problem", name, NAMES)
    module, attribute = _HOMES[name].rsplit(".", 1)
    return getattr(import_module(f"jaxsched.problems.{module}"), attribute)


def from_document(document: Document, objectives: Objectives | None = None) -> Problem:
    """Validate a document and pose it as a problem."""
    document.validate()
    shop_model = model(document.problem)
    return pose(shop_model, shop_model.build(document), objectives)
