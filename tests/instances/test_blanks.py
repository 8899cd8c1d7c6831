"""pandas 2 turns a missing name into the text 'None', unless the column has the right type."""

import numpy as np
import pandas as pd

import jaxsched
from jaxsched.instances.schedules import plan_frame
from jaxsched.instances.writing import write
from jaxsched.problems.model import BLANK


def test_a_blank_name_in_a_schedule_stays_blank():
    problem = jaxsched.load("example:serial-batch")
    blanks = np.full(len(problem.instance.routing.job), BLANK)
    plan = {column.name: blanks for column in problem.model.columns(problem.instance)}
    assert plan_frame(problem, [plan])["family"].isna().all()


def test_a_blank_name_in_an_instance_stays_blank(tmp_path):
    table = pd.DataFrame({"job": [1, 2], "operation": 1, "machine": "Saw", "time": 1, "family": "oak"})
    setups = pd.DataFrame({"from": [None, "oak"], "to": "oak", "time": 1})
    write(jaxsched.load({"operations": table, "setups": setups}).instance.document, tmp_path)
    assert (tmp_path / "setups.csv").read_text("utf-8").splitlines()[1] == ",oak,1"
