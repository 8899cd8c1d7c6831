"""The start rule for the CPU, and the twins of the decoders."""

from jaxsched.problems.shop.data import Shop

_PLACING = "strands pairs setups calendar crew transfers tools unlimited earliest wait unbroken progress"


def uses_only(shop: Shop, *fields: str) -> bool:
    """Whether placing an operation depends on no other optional fields of the shop, so that a lean twin serves."""
    return all(getattr(shop, name) is None for name in _PLACING.split() if name not in fields)
