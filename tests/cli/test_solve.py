import json
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from tests.support import pareto, run_python

QUICK = ("--algorithm", "nsga2", "--population", 20, "--generations", 6)
LONG = ("solve", "example:flexible", "--algorithm", "nsga2", "--population", "20", "--checkpoint-every", "0")


def test_it_writes_the_files_and_prints_the_run(cli, tmp_path):
    code, output, _ = cli("solve", "example:flexible", *QUICK, "--out", tmp_path, "--json")
    printed, front = json.loads(output), pd.read_csv(tmp_path / "front.csv")
    assert code == 0
    assert printed.pop("front") == front.drop(columns="solution").to_dict("records")
    assert printed == json.loads((tmp_path / "run.json").read_text())
    assert printed.items() >= {"format": 1, "evaluations": 140, "generations": 6, "seed": 0}.items()
    assert list(front) == ["solution", "makespan", "total_workload"]
    points = list(front.drop(columns="solution").itertuples(index=False, name=None))
    assert points == pareto(points)
    assert (tmp_path / "schedules.csv").read_text().startswith("solution,job,operation,machine,start,end\n")


@pytest.mark.parametrize(
    ("tamper", "named"),
    [
        (lambda rows: rows.assign(start=rows["start"] - (rows.index == 5)), "duration: job Bracket, operation 2"),
        (lambda rows: rows.assign(start=rows["start"] + (rows.index == 5) / 2), "duration: job Bracket, operation 2"),
        (lambda rows: rows.assign(machine=rows["machine"].mask(rows.index == 5, "Saw")), "unknown machine Saw"),
        (lambda rows: rows.drop(index=5), "missing: job Bracket, operation 2"),
        (lambda rows: pd.concat([rows, rows.loc[[5]]]), "duplicate: job Bracket, operation 2"),
        (lambda rows: rows.assign(job=rows["job"].mask(rows.index == 5, "Bolt")), "unknown operation: job Bolt"),
    ],
)
def test_check_names_what_was_tampered_with(cli, tmp_path, tamper, named):
    cli("solve", "example:flexible", *QUICK, "--out", tmp_path)
    tamper(pd.read_csv(tmp_path / "schedules.csv")).to_csv(tmp_path / "tampered.csv", index=False)
    code, output, _ = cli("check", "example:flexible", tmp_path / "tampered.csv")
    assert code == 1
    assert named in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--algorithm", "nsag2"], "Did you mean 'nsga2'?"),
        (["--algorithm", "nima"], "runs on serial-batch"),
        (["--objectives", "makespn"], "Did you mean 'makespan'?"),
        (["--objectives", "makespan,makespan"], "different names"),
        (["--problem", "flowshop"], "unknown problem"),
        (["--algorithm", "nsga2", "--set", "mutation_rate=2"], "mutation_rate must be a number from 0 to 1"),
        (["--algorithm", "nsga2", "--set", "mutaton_rate=1"], "Did you mean 'mutation_rate'?"),
        (["--set", "seed=1"], "unknown parameter"),
        (["--set", "population"], "KEY=VALUE"),
        (["--population", "0"], "population must be"),
        (["--seconds", "nan"], "seconds must be"),
        (["--generations", "-1"], "generations must be"),
        (["--start", "nowhere.csv"], "nowhere.csv"),
        (["--algorithm", "exact", "--generations", "3", "--overwrite"], "--seconds"),
        (["--seed", "1"], "--overwrite"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_leaves_results_whole(cli, tmp_path, arguments, message):
    cli("solve", "example:flexible", *QUICK, "--out", tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    code, output, error = cli("solve", "example:flexible", *arguments, "--out", tmp_path)
    assert (code, output, error.count("\n")) == (2, "", 1)
    assert message in error
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_list_names_problems_algorithms_and_parameters(cli):
    listed = json.loads(cli("list", "--json")[1])
    assert "late_jobs" in listed["problems"]["flexible"]["objectives"]
    assert listed["algorithms"]["nsga2"]["parameters"]["population"]["default"] == 100
    assert "crossover_rate=0.9" in cli("list")[1]


def test_help_imports_no_jax():
    code = "import atexit, sys; atexit.register(lambda: print('jax' in sys.modules)); from jaxsched.cli import main; "
    assert run_python(code + "main(['--help'])").split()[-1] == "False"


def stopped_after_a_checkpoint(folder, how):
    command = [sys.executable, "-m", "jaxsched", *LONG, "--generations", "1000000000", "--out", folder]

    def listen():  # a shell starts background jobs with Ctrl-C ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=listen) as process:
        try:
            written = set()
            while len(written) < 3 and process.poll() is None:
                written |= {path.stat().st_mtime_ns for path in folder.glob("checkpoint.npz")}
                time.sleep(0.01)
        finally:
            process.send_signal(how)
    return process.returncode


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_files(cli, tmp_path):
    assert stopped_after_a_checkpoint(tmp_path / "killed", signal.SIGKILL) == -signal.SIGKILL
    for folder, flags in (("killed", ["--resume"]), ("whole", [])):
        assert cli(*LONG, "--generations", 20_000, "--out", tmp_path / folder, *flags)[0] == 0
    assert json.loads((tmp_path / "killed/run.json").read_text())["resumed_from"] > 0
    for name in ("front.csv", "schedules.csv", "history.csv"):
        assert (tmp_path / "killed" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


@pytest.mark.slow
def test_ctrl_c_writes_the_front_so_far(cli, tmp_path):
    assert stopped_after_a_checkpoint(tmp_path, signal.SIGINT) == 130
    assert json.loads((tmp_path / "run.json").read_text())["stopped_by"] == "interrupt"
    assert cli("check", "example:flexible", tmp_path / "schedules.csv")[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize("file", ["fjsp/brandimarte/mk10.fjs", "jsp/ta71.txt"])
def test_public_benchmarks_solve_and_check(cli, data, tmp_path, file):
    assert cli("solve", data / file, "--evaluations", 20_000, "--out", tmp_path)[0] == 0
    assert cli("check", data / file, tmp_path / "schedules.csv")[0] == 0
