"""The steps of CONTRIBUTING.md, made on a copy of the source."""

import itertools
import re
import subprocess
import sys

import pandas as pd
import pytest

from tests.support import ROOT, copy_of_package, pareto

COMMANDS = """
from jaxsched.cli import main
for command in [
    "generate single --out jaxsched/instances/examples/single.json",
    "convert example:single jobs.csv",
    "solve jobs.csv --problem single --algorithm climb --population 200 --generations 200 --out plan",
    "check example:single plan/schedules.csv",
    "study study.toml --out study",
    "list",
]:
    try:
        main(command.split())
    except SystemExit as stop:
        assert stop.code == 0, command
"""


def followed(folder):
    """Make the page's changes to a copy of the source in `folder`."""
    package, page = copy_of_package(folder), (ROOT / "CONTRIBUTING.md").read_text("utf-8")
    for file, code in re.findall(r"```python\n# (?:jaxsched/)?(\S+)\n(.*?)```", page, re.DOTALL):
        (package / file).write_text(code, "utf-8")
    for file, name, table, line in re.findall(
        r"In `(?:jaxsched/)?(\S+)`, (?:import `(\w+)` and )?add to `(\w+)`: `(.*)`", page
    ):
        source = f"from . import {name}\n" * bool(name) + (package / file).read_text("utf-8")
        (package / file).write_text(re.sub(rf"(?ms)(^{table}\b.*?)^([}})])", rf"\1    {line}\n\2", source), "utf-8")


def test_a_rule_can_be_added(tmp_path):
    pytest.importorskip("ortools")
    followed(tmp_path)
    (tmp_path / "shop.csv").write_text("job,operation,machine,time\nA,1,Fast,1\nA,1,Slow,5\n")
    (tmp_path / "shop.jobs.csv").write_text("job,avoid\nA,Fast\n")
    (tmp_path / "fast.csv").write_text("job,operation,machine,start,end\nA,1,Fast,0,1\n")
    code = """
import jaxsched
from jaxsched.instances.schedules import check_table
problem = jaxsched.load("shop.csv", "makespan")
print(jaxsched.solve(problem, "exact").front["makespan"].tolist(), check_table(problem, "fast.csv")[1][0].violations)
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.startswith("[5] "), done.stderr
    assert "avoid: job A, operation 1 must not run on Fast" in done.stdout


@pytest.mark.slow
def test_a_toy_problem_and_a_toy_algorithm_can_be_added(tmp_path):
    followed(tmp_path)
    study = 'instances = ["example:single"]\nalgorithms = ["climb", "auto"]\nseeds = 2\nevaluations = 500\n'
    (tmp_path / "study.toml").write_text(study)

    done = subprocess.run([sys.executable, "-c", COMMANDS], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "climb: hill climbers" in done.stdout
    assert len(pd.read_csv(tmp_path / "study/runs.csv")) == 4

    jobs, points = pd.read_csv(tmp_path / "jobs.csv"), set()
    for order in itertools.permutations(zip(jobs.time, jobs.due, strict=True)):
        ends = list(itertools.accumulate(time for time, _ in order))
        points.add((sum(ends), sum(end > due for end, (_, due) in zip(ends, order, strict=True))))
    found = pd.read_csv(tmp_path / "plan/front.csv", index_col="solution")
    assert list(found.itertuples(index=False, name=None)) == pareto(list(points))
