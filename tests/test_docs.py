"""The manual's examples run as they stand, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
import typer

import jaxsched
from jaxsched.cli import app
from tests.support import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
TESTED_APART = ("CONTRIBUTING.md", "docs/planners.md", "docs/research.md", "docs/below-bound/README.md")
FENCE = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
COMMAND = re.compile(r"(?:^|bin/)jaxsched (.*)", re.MULTILINE)
FILE_NAME = re.compile(r"# (\w+\.(?:py|toml))\n")  # the first line of a block that the reader is to save


def blocks(page, language):
    return [text for found, text in FENCE.findall(page.read_text("utf-8")) if found == language]


def commands(text):
    """The arguments of each call of jaxsched, with a time limit cut to one second."""
    text = re.sub(r"--seconds \d+", "--seconds 1", text.replace("\\\n", ""))
    return [shlex.split(line, comments=True) for line in COMMAND.findall(text)]


def with_examples():
    for page in PAGES:
        name = page.relative_to(ROOT).as_posix()
        runs = any(blocks(page, kind) for kind in ("python", "toml", "json")) or commands("".join(blocks(page, "sh")))
        if runs and name not in TESTED_APART:
            yield pytest.param(page, id=name, marks=[] if name == "README.md" else [pytest.mark.slow])


def provide_the_readers_files(text, cli):
    """Stand-ins for the files that a page takes its reader to have."""
    if "mk01.fjs" in text or "data/mk" in text:
        assert cli("generate", "flexible", "--seed", 1, "--out", "mk01.fjs")[0] == 0
        Path("data").mkdir()
        for name in ("mk01.fjs", "mk10.fjs"):
            shutil.copy("mk01.fjs", f"data/{name}")
    if 'file = "week.xlsx"' in text:
        assert cli("convert", "example:flexible", "week.xlsx")[0] == 0


@pytest.mark.parametrize("page", list(with_examples()))
def test_the_examples_run_in_the_order_of_the_page(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    provide_the_readers_files(page.read_text("utf-8"), cli)
    names = {"__name__": "example"}
    for language, text in FENCE.findall(page.read_text("utf-8")):
        if saved := FILE_NAME.match(text):
            Path(saved[1]).write_text(text, "utf-8")
        if language == "toml":
            assert jaxsched.studies.count(saved[1]).runs > 0
        elif language == "json":
            Path("example.json").write_text(text, "utf-8")
            assert jaxsched.load("example.json").objectives
        elif language == "python":
            exec(compile(text, str(page), "exec"), names)
        elif language == "sh":
            for command in commands(text):
                code, _, error = cli(*command)
                assert code == 0, (command, error)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_scripts_exist(page):
    text = page.read_text("utf-8")
    targets = [page.resolve().parent / target for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text)]
    targets += [ROOT / script for script in re.findall(r"scripts/\w+/\w+\.py", text)]
    assert [target for target in targets if not target.exists()] == []


def test_the_manual_names_every_command_and_flag():
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    listed = re.findall(r"^\| `jaxsched (\w+)", (ROOT / "docs/command-line.md").read_text("utf-8"), re.MULTILINE)
    offered = typer.main.get_command(app).commands
    assert sorted(listed) == sorted(offered)
    flags = {flag for command in offered.values() for option in command.params for flag in option.opts}
    assert {flag for flag in flags if flag.startswith("--")} - set(re.findall(r"--[a-z-]+", manual)) == set()


def test_the_citation_and_the_changelog_are_of_this_version():
    assert f"\nversion: {jaxsched.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)[1] == jaxsched.__version__


def test_the_schedules_below_a_bound_are_feasible_and_below_it(cli, data):
    folder = ROOT / "docs/below-bound"
    rows = re.findall(r"`(.+)` \| (\d+) \| \[(\d+)\]\((.+)\)", (folder / "README.md").read_text("utf-8"))
    assert sorted(row[-1] for row in rows) == sorted(file.name for file in folder.glob("*.csv")) != []
    bounds = pd.concat(pd.read_csv(data / name, index_col="file") for name in ("bounds.csv", "workers/bounds.csv"))
    for instance, listed, ours, file in rows:
        assert cli("check", data / instance, folder / file)[0] == 0
        assert pd.read_csv(folder / file)["end"].max() == int(ours) < int(listed) == bounds["upper"][instance]
