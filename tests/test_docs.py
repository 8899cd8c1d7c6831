"""The manual's examples run as they stand, and its links lead somewhere."""

import re
import shlex

import pandas as pd
import pytest

from tests.support import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def with_python():
    for page in PAGES:
        if blocks(page, "python") and page.name != "CONTRIBUTING.md":  # which has a test of its own
            yield pytest.param(page, id=page.name, marks=[] if page.name == "README.md" else [pytest.mark.slow])


@pytest.mark.parametrize("page", list(with_python()))
def test_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(blocks(page, "python")), str(page), "exec"), {"__name__": "example"})
    assert capsys.readouterr().out


def test_the_readmes_commands_run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"(?:^|bin/)jaxsched ([^#\n]*)", "".join(blocks(ROOT / "README.md", "sh")), re.MULTILINE)
    assert len(commands) > 3
    for command in commands:
        assert cli(*shlex.split(command))[0] == 0, command


def test_the_schedules_below_a_bound_are_feasible_and_below_it(cli, data):
    folder = ROOT / "docs/below-bound"
    rows = re.findall(r"`(.+)` \| (\d+) \| \[(\d+)\]\((.+)\)", (folder / "README.md").read_text("utf-8"))
    assert sorted(row[-1] for row in rows) == sorted(file.name for file in folder.glob("*.csv")) != []
    bounds = pd.concat(pd.read_csv(data / name, index_col="file") for name in ("bounds.csv", "workers/bounds.csv"))
    for instance, listed, ours, file in rows:
        assert cli("check", data / instance, folder / file)[0] == 0
        assert pd.read_csv(folder / file)["end"].max() == int(ours) < int(listed) == bounds["upper"][instance]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
