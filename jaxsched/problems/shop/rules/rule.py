"""What a rule of the shop consists of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from jaxsched.problems.document import Column, Document
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.formulation import Formulation
from jaxsched.problems.shop.inspection import ShopInspection

YES_NO = ("yes", "no")


def _nothing(_: object) -> None:
    return None


@dataclass(frozen=True)
class Rule:
    """Every part is optional, and is called for every shop, in the order of `rules.RULES`."""

    columns: Mapping[str, tuple[Column, ...]] = field(default_factory=dict)  # by table
    settings: tuple[Column, ...] = ()
    ticks: Callable[[Document], int] = lambda document: 1  # to the unit, which the times that it works out need
    read: Callable[[Draft], None] = _nothing  # while names and modes are being settled
    build: Callable[[Draft], None] = _nothing  # once they are
    check: Callable[[ShopInspection], None] = _nothing
    constrain: Callable[[Formulation], None] = _nothing
