import csv

import pytest

import jaxsched
from tests.instances.shops import cells, quietly, refusal, shop_of, warned

FLEXIBLE = "2 3 1.33\n2 2 1 4 3 5 1 2 6\n1 1 3 7\n"
JOB_SHOP = "2 3\n0 4 2 5 1 6\n1 7 0 0 2 9\n"
TAILLARD = "Nb of jobs, Nb of Machines, a, b, c, d\n2 3 11 12 30 20\nTimes\n4 5 6\n7 0 9\nMachines\n0 2 1\n1 0 2\n"
MARKED = "2 3\n0 4 2 5 1 6 -1 -1\n1 7 -1 -1\n"
GRAPH = "4 2 2\n0 2\n1 2\n1 0 3\n2 0 4 1 5\n1 1 6\n1 0 7\n"
SETUPS = (
    "Problem Instance: 1\nProblem Size: 2\nBegin Problem Specification\nProcess Times:\n5\n6\nWeights:\n0\n2\n"
    "Duedates:\n9\n8\nSetup Times:\n-1\t0\t1\n-1\t1\t2\n0\t1\t3\n1\t0\t4\nEnd Problem Specification\n"
)


def test_the_flexible_layout(saved):
    expected = {("1", 1, "1"): 4, ("1", 1, "3"): 5, ("1", 2, "2"): 6, ("2", 1, "3"): 7}
    for text in (FLEXIBLE, FLEXIBLE.replace(" 1.33", ""), FLEXIBLE.replace(" ", "\t").replace("\n", "\r")):
        assert shop_of(quietly(saved(text, "shop.txt"))) == expected
    from_zero = quietly(saved("1 3\n2 2 0 4 2 5 1 0 6\n", "shop.fjs"))
    assert from_zero.instance.names["machine"] == ("0", "1", "2")


def test_job_shop_layouts_whatever_the_name(saved):
    pairs = shop_of(quietly(saved("# a comment, with 2, 3\n" + JOB_SHOP, "shop.fjs")))
    assert pairs == shop_of(quietly(saved(TAILLARD, "shop.csv")))
    assert (len(pairs), pairs["1", 2, "2"], pairs["2", 2, "0"]) == (6, 5, 0)
    warned("only the first", saved(JOB_SHOP + "instance two\n" + JOB_SHOP))


def test_jobs_of_any_length_that_end_in_a_mark(saved):
    expected = {("1", 1, "0"): 4, ("1", 2, "2"): 5, ("1", 3, "1"): 6, ("2", 1, "1"): 7}
    assert shop_of(quietly(saved(MARKED, "shop.txt"))) == expected


def test_a_precedence_graph_has_a_job_for_each_connected_part(saved):
    problem = quietly(saved(GRAPH, "shop.txt"))
    assert problem.instance.routing.job.tolist() == [0, 0, 0, 1]
    assert [ends.tolist() for ends in problem.instance.links] == [[0, 1], [2, 2]]
    assert cells(problem, "time") == [3, 4, 5, 6, 7]
    assert "line 2" in refusal(saved(GRAPH.replace("1 2\n", "2 0\n"), "cycle.txt")).replace("line 3", "line 2")


def test_workers_and_setups(saved):
    workers = quietly(saved("1 2 3\n2 1 1 1 2 49 1 2 2 1 71 3 68\n", "shop.fjs"))
    assert (workers.name, cells(workers, "worker"), cells(workers, "time")) == (
        "dual-resource",
        ["2", "1", "3"],
        [49, 71, 68],
    )
    setups = quietly(saved(SETUPS, "one.instance"))
    assert (cells(setups, "weight"), cells(setups, "due")) == ([0, 2], [9, 8])
    assert setups.instance.data.setups.time[0, :, :2].tolist() == [[0, 3], [4, 0], [0, 0], [1, 2]]


def test_a_table_of_numbers_with_tabs_is_a_table(saved):
    assert shop_of(quietly(saved("order\tstep\tresource\tduration\n1\t1\t2\t5\n1\t2\t1\t6\n"))) == {
        ("1", 1, "2"): 5,
        ("1", 2, "1"): 6,
    }


def test_a_benchmark_takes_a_calendar(saved):
    document = quietly(saved(FLEXIBLE), unit="h", origin="2026-03-02").instance.document
    assert (document.setting("unit"), document.setting("start")) == ("hours", "2026-03-02T00:00:00")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FLEXIBLE[:-3], "line 3: job 2 ends where a time should be"),
        (FLEXIBLE.rpartition("1 1 3")[0], "line 2: the file ends after 1 of its 2 jobs"),
        (FLEXIBLE.replace(" 6\n", " 6 8\n"), "line 2: job 1 has numbers left over"),
        (FLEXIBLE + "1 1 1 1\n", "line 4: numbers are left over"),
        (FLEXIBLE.replace("3 7", "3 -7"), "line 3: job 2 has -7 as a time"),
        (FLEXIBLE.replace("1 1 3 7", "0"), "line 3: job 2 has no operation. Remove its line"),
        ("3 2\n1 1 1 3\n0\n1 1 2 4\n", "line 3: job 2 has no operation"),
        ("2 2 2\n1 1 1 1 2 49\n0\n", "line 3: job 2 has no operation"),
        (FLEXIBLE.replace("1 1 3 7", "1 0"), "line 3: job 2 has 0 as the number of machines"),
        (FLEXIBLE.replace("3 7", "4 7"), "line 3: job 2 has 4 as a machine"),
        (JOB_SHOP[:-5], "line 3: job 2 has 2 operations"),
        (MARKED[:-7], "line 3: job 2 does not end with -1 -1"),
        (GRAPH[:-6], "line 6: the file ends after 3 of its 4 operations"),
        (GRAPH.replace("1 2\n", "1 4\n"), "line 3: arc 2 of 2 has 4 as an operation"),
        (GRAPH.replace("4 2 2", "4 3 2"), "line 4: arc 3 of 3 has numbers left over"),
        (GRAPH + "1 0 1\n", "line 8: numbers are left over"),
        (TAILLARD[:-6], "line 7"),
        (SETUPS[:-40], "cut short"),
        (SETUPS.replace("6\n", ""), "line 4"),
        ("1000000000 5\n1 1 1 1\n", "line 1: the header has 1000000000 as the number of jobs"),
        ("1 5\n1000000000 1 1 1\n", "line 2"),
    ],
    ids=range(21),
)
def test_a_defect_is_refused_with_its_line(saved, text, cause):
    assert cause in refusal(saved(text, "shop.fjs"))


def listed(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def assert_sizes(problem, row):
    instance = problem.instance
    sizes = {"jobs": instance.routing.jobs, "operations": instance.routing.job}
    sizes |= {f"{name}s": names for name, names in instance.names.items()}
    assert {name: len(own) for name, own in sizes.items()} == {name: int(row[name]) for name in sizes}, row["file"]


@pytest.mark.filterwarnings("ignore:.*only the first is read")
def test_every_dialect(data):
    rows = listed(data / "dialects" / "expected.csv")
    assert len(rows) == 19
    for row in rows:
        if "DEFECTIVE" in row["note"]:
            assert f"line {2 if 'mk03' in row['file'] else 11}: " in refusal(data / row["file"])
            continue
        problem = jaxsched.load(data / row["file"])
        assert_sizes(problem, row)
        assert problem.instance.data.time.min(axis=1).sum() == int(row["min_total_time"])


@pytest.mark.slow
@pytest.mark.parametrize(("bounds", "count"), [("bounds.csv", 498), ("workers/bounds.csv", 39)])
def test_every_public_file(data, bounds, count):
    rows = listed(data / bounds)
    assert len(rows) == count
    for row in rows:
        assert_sizes(quietly(data / row["file"]), row)


@pytest.mark.slow
def test_every_public_file_with_setups(data):
    problems = [quietly(path) for path in (data / "setups").iterdir()]
    assert [problem.instance.data.setups.time.shape for problem in problems] == [(1, 62, 61)] * 12
