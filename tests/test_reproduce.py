"""Each paper's script runs to its end in its quick form, and judges every one of the paper's claims."""

import re
import subprocess
import sys

import pytest

from tests.support import ROOT

CLAIMS = {"pickup": 8, "dual_resource": 7, "serial_batch": 8, "assembly": 6, "hoist": 11}
VERDICT = re.compile(r"^\| [CK](\d+) \|.*\| \*\*(?:held|not held|inconclusive|not testable)\*\* \|", re.MULTILINE)


def script(paper, *flags):
    command = [sys.executable, ROOT / f"scripts/reproduce/{paper}.py", *flags]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.slow
@pytest.mark.parametrize("paper", CLAIMS)
def test_the_quick_form_judges_every_claim(paper, tmp_path):
    pytest.importorskip("ortools")
    done = script(paper, "--quick", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    text = (tmp_path / "claims.md").read_text("utf-8")
    assert list(map(int, VERDICT.findall(text))) == list(range(1, CLAIMS[paper] + 1))
    assert "`auto`" in text


@pytest.mark.parametrize(("flags", "cure"), [([], "--data"), (["--instances", "DMK99"], "They are: DMK01")])
def test_bad_flags_end_in_a_plain_message(tmp_path, flags, cure):
    done = script("dual_resource", "--out", tmp_path, *flags)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert cure in done.stderr


def test_the_manual_gives_every_claim():
    numbers = VERDICT.findall((ROOT / "docs/papers.md").read_text("utf-8"))
    assert list(map(int, numbers)) == [number for count in CLAIMS.values() for number in range(1, count + 1)]
