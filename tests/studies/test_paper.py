"""The tables and figures that go into a paper."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched import InputError, studies
from jaxsched.studies import printing

pytest.importorskip("matplotlib")

LABELS = ["ours", "better", "same", "worse", "_a&b%#$ <long> name_of_an_algorithm", "NSGA-II", "MOEA/D", "WWMM"]


def at(problem, seed, budget, level=50):
    return np.array([[level + seed, 90 - seed], [90 - seed, level + seed]])


def study(instances=2, algorithms=4):
    objectives = {"x": lambda s: s[0], "y": lambda s: s[1]}
    problem = jaxsched.define({"x": jaxsched.Choice.of([100, 100])}, lambda data, genome: genome.x, objectives)
    names = ["a", "folder/of/instances/a_very_long_name_without_any_space.fjs", *map(str, range(instances))]
    levels = [50, 20, 51, 70, 30, 40, 55, 60]
    return {
        "instances": [{"file": problem, "name": name} for name in names[:instances]],
        "algorithms": [{"name": at, "label": LABELS[i], "set": {"level": levels[i]}} for i in range(algorithms)],
        "seeds": 6,
    }


def test_the_table_has_means_the_best_and_signs(tmp_path):
    found = studies.run(study() | {"figures": [], "response": "best_x"}, tmp_path)
    assert found.comparison.verdict[1:4].tolist() == ["better", "not shown", "worse"]
    text = (tmp_path / "tables.md").read_text("utf-8")
    assert "| a | 52.5 (1.9) | **22.5 (1.9)** + | 53.5 (1.9) = | 72.5 (1.9) − |" in text
    assert "| +/=/− |  | 2/0/0 | 0/2/0 | 0/0/2 |\n| mean rank | 2.00 | 1.00 | 3.00 | 4.00 |" in text
    assert r"\textbf{22.5 (1.9)}\,\makebox[7pt]{$+$}" in (tmp_path / "comparison.tex").read_text()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_table_fits_the_page_without_shrinking(tmp_path):
    design = {"factors": {"generations": [1]}, "confirm": 0}
    studies.run(study(24, 8) | {"figures": [], "design": design, "seeds": 2}, tmp_path)
    for columns, files in (("twocolumn", ("comparison", "tables")), ("onecolumn", ("tables",))):
        inputs = r"\clearpage".join(rf"\input{{{name}}}" for name in files)
        head = rf"\documentclass[{columns}]{{article}}\usepackage{{booktabs}}"
        (tmp_path / "paper.tex").write_text(rf"{head}\begin{{document}}{inputs}\end{{document}}")
        done = subprocess.run(["pdflatex", "-interaction=batchmode", "paper"], cwd=tmp_path, capture_output=True)
        log = (tmp_path / "paper.log").read_text("latin-1")
        assert done.returncode == 0, log[-2000:]
        assert re.findall(r"Overfull.*|Float too large.*", log) == []


def test_bars_join_the_ranks_within_the_critical_difference():
    assert printing.cliques([1.0, 1.5, 2.2, 2.4, 4.0], 1.0) == [(0, 1), (1, 3)]
    assert printing.cliques([1.0, 2.0], 0.5) == []


def test_figures_are_written_and_a_users_files_are_kept(tmp_path):
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures/mine.svg").write_text("mine")
    studies.run(study(1) | {"figures": "svg"}, tmp_path)
    names = ["attainment-a.svg", "critical-difference.svg", "mine.svg", "runs-a.svg"]
    assert sorted(path.name for path in (tmp_path / "figures").iterdir()) == names
    assert "mean rank (CD = 1.91)" in (tmp_path / "figures/critical-difference.svg").read_text()

    (tmp_path / "comparison.tex").write_text("my caption")
    with pytest.raises(InputError, match=r"changes to comparison\.tex"):
        studies.run(study(1), tmp_path)
    (tmp_path / "comparison.tex").rename(tmp_path / "mine.tex")
    assert studies.run(study(1) | {"figures": []}, tmp_path).made == 0
    assert [path.name for path in (tmp_path / "figures").iterdir()] == ["mine.svg"]
    assert len(pd.read_csv(tmp_path / "comparison.csv")) == 4
