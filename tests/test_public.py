"""The page of public names agrees with the code, with `help()` and with the generated reference."""

import inspect
import pkgutil
import re

import pytest

import jaxsched
from jaxsched.problems.shop.risk import Risk
from jaxsched.stepping import Stepper
from tests.support import ROOT

PAGE = (ROOT / "docs/public.md").read_text("utf-8")
REFERENCE = "".join(page.read_text("utf-8") for page in sorted(ROOT.glob("docs/reference/*.md")))


def rows(first_cell):
    """The table rows that begin so, each with the names in its second cell."""
    found = re.findall(rf"^\| `({first_cell})`[^|]*\|(.*)", PAGE, re.MULTILINE)
    return {first: re.findall(r"`(\w+)`", second) for first, second in found}


MODULES = rows(r"jaxsched(?:\.\w+)?")
DEEPER = list(rows(r"jaxsched(?:\.\w+){2,}"))
MEMBERS = rows(r"[A-Z]\w+")
OBJECTS = {
    f"{module}.{name}": pkgutil.resolve_name(f"{module}:{name}") for module in MODULES for name in MODULES[module]
}
CLASSES = {found.__name__: found for found in (*OBJECTS.values(), Stepper, Risk) if inspect.isclass(found)}


def test_the_page_lists_just_what_each_module_exports():
    # These two modules can be named, but export nothing of their own.
    offered = {f"jaxsched.{name}" for name in set(dir(jaxsched)) - {*jaxsched.__all__, "algorithms", "instances"}}
    assert set(MODULES) == {"jaxsched", *offered}
    for module, names in MODULES.items():
        assert sorted(names) == sorted(pkgutil.resolve_name(module).__all__)


def test_the_listed_members_and_deeper_names_exist():
    assert DEEPER and all(pkgutil.resolve_name(name) is not None for name in DEEPER)
    for name, members in MEMBERS.items():
        assert set(members) <= {*dir(CLASSES[name]), *inspect.get_annotations(CLASSES[name])}


def test_the_reference_shows_all_that_is_listed():
    paths = re.findall(r"^::: (\S+)", REFERENCE, re.MULTILINE)
    assert set(DEEPER) <= set(paths)
    shown = list(map(pkgutil.resolve_name, paths))
    assert [name for name, public in OBJECTS.items() if public not in shown] == []
    for name, members in MEMBERS.items():
        assert f".{name}\n    options:\n      members: [{', '.join(members)}]" in REFERENCE


def public_objects():
    yield from OBJECTS.items()
    for name, members in MEMBERS.items():
        for member in members:
            if inspect.isroutine(method := getattr(CLASSES[name], member, None)) and callable(method):
                yield f"{name}.{member}", method


@pytest.mark.parametrize("public", [pytest.param(public, id=name) for name, public in public_objects()])
def test_help_explains_every_argument(public):
    assert public.__doc__
    if not inspect.isclass(public):
        arguments = set(inspect.signature(public).parameters) - {"self"}
        assert {argument for argument in arguments if f"{argument}: " not in public.__doc__} == set()
