"""The two days of the planners' page, as they are written there."""

import pandas as pd
import pytest

from tests.support import ROOT
from tests.test_docs import blocks, commands


@pytest.mark.slow
def test_the_planners_two_days_run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in commands("".join(blocks(ROOT / "docs/planners.md", "sh"))):
        code, _, error = cli(*command)
        assert code == 0, (command, error)
    monday, tuesday = (pd.read_excel(f"{day}.xlsx", "orders", index_col="Job") for day in ("monday", "tuesday"))
    assert tuesday["Promised before"].to_dict() == monday["Promised"].to_dict()
