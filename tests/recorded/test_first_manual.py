"""Every import and call that the first release's manual showed beyond the top of the package keeps working."""

import pytest

import jaxsched
from tests.support import ROOT


def test_the_names_at_the_top():
    released = "Choice InputError InputWarning Interrupted Problem Result Sequence decode define evaluate generate load"
    for name in f"{released} solve algorithms indicators instances models selection studies".split():
        assert getattr(jaxsched, name) is not None


def test_the_deep_imports():
    from jaxsched.algorithms.eda import Eda
    from jaxsched.instances.generators.assembly import SIZES
    from jaxsched.instances.schedules import check_table
    from jaxsched.problems.hoist.paths import paths, stations

    assert issubclass(Eda, jaxsched.Algorithm)
    assert len(SIZES) == 25
    assert all(map(callable, (check_table, paths, stations)))


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted((ROOT / "tests/recorded/manual").glob("*.txt")), ids=lambda page: page.stem)
def test_the_first_manuals_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(compile(page.read_text("utf-8"), str(page), "exec"), {"__name__": "example"})
    assert capsys.readouterr().out
