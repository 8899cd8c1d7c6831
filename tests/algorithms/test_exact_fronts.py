import pandas as pd
import pytest

import jaxsched
from tests.problems.shop.presets.pickup.cases import A, held_back, park

pytest.importorskip("ortools")


@pytest.mark.parametrize(("problem", "front"), [(park(*A), [[12, 12]]), (held_back(), [[11, 8]])])
def test_the_proven_fronts_of_small_parks(problem, front):
    result = jaxsched.solve(problem, "exact", workers=1)
    assert (result.front.to_numpy().tolist(), result.run["proven"]) == (front, True)


@pytest.mark.parametrize(
    "number", [1, pytest.param(2, marks=pytest.mark.slow), pytest.param(3, marks=pytest.mark.slow)]
)
def test_the_known_fronts_of_kacem(number, data):
    file, objectives = f"fjsp/kacem/kacem{number}.fjs", ["makespan", "total_workload", "max_workload"]
    known = pd.read_csv(data / "fronts.csv").set_index("file").loc[file, objectives]
    result = jaxsched.solve(jaxsched.load(data / file, objectives), "exact", seconds=300)
    assert result.front.to_numpy().tolist() == sorted(known.to_numpy().tolist())
    assert result.run["proven"]
