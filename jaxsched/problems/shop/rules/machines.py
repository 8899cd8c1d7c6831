"""A machine does one operation at a time, unless it is unlimited."""

from jaxsched.problems.shop.formulation import Formulation, grouped
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.rules.rule import Rule


def _check(inspection: ShopInspection) -> None:
    holding = inspection.busy & ~inspection.instance.is_unlimited(inspection.machine)
    inspection.previous = inspection.exclusive("machine", holding)


def _constrain(exact: Formulation) -> None:
    for machine, users in grouped(exact.busy, "machine").items():
        if not exact.instance.is_unlimited(machine):
            exact.model.add_no_overlap(map(exact.holding, users))
            exact.loads.append(sum(option.time * option.chosen for option in users))


RULE = Rule(check=_check, constrain=_constrain)
