import sys

import pytest

from jaxsched.studies import own_code
from jaxsched.studies.own_code import OwnCode
from tests.support import run_python

SOURCE = '''
import dataclasses, functools, threading
import jax, numpy as np, pandas as pd
import helpers

WEIGHT = 2
TABLE = np.arange(2000)
PRICES = pd.DataFrame({"price": [7.5, 8.5]})
NAMES = {"a", "b", "c"}
LOCK = threading.Lock()
UNUSED = 10

@dataclasses.dataclass
class Meter:
    rate: float = 0.25
    def read(self):
        return self.rate * 11

class Plain:
    def __init__(self):
        self.size = 12

METER, PLAIN = Meter(), Plain()

@jax.jit
def jitted(x):
    return x + 13

def scaled(factor):
    return lambda x: factor * x

triple, mapped, bound = scaled(14), jax.vmap(lambda x: x - 15), functools.partial(pow, 16)

def callback(x, shift=17):
    """Some words."""
    import lazy
    return WEIGHT * TABLE[x] + PRICES.price[0] + len(NAMES) + helpers.used() + lazy.LATE + callback(x - 1)

def cost(x):
    with LOCK:  # a remark
        parts = [jitted(x), triple(x), mapped(x), bound(x), METER.read(), PLAIN.size]
    return jax.pure_callback(callback, x, x) + sum(part / 18 for part in parts)

def other():
    return 19
'''
FILES = {"mine.py": SOURCE, "helpers.py": "def used(): return 20\ndef idle(): return 21\n", "lazy.py": "LATE = 22\n"}


def digest(folder, old="", new=""):
    assert any(old in text for text in FILES.values())
    for name, text in FILES.items():
        (folder / name).write_text(text.replace(old, new))
    code = OwnCode(folder)
    return code.digest(code.load("mine.py:cost"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("WEIGHT = 2", "WEIGHT = 3"), ("np.arange(2000)", "np.arange(2000) % 1999"), ("8.5", "9.5"), ('"c"', '"d"')),
        *(("0.25", "0.75"), ("+ sum", "- sum")),
        *((str(number), "99") for number in (11, 12, 13, 14, 15, 16, 17, 18, 22)),
        ("return 20", "return 99"),
    ],
)
def test_an_edit_to_anything_that_a_function_reads_shows(tmp_path, old, new):
    assert digest(tmp_path) != digest(tmp_path, old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [("Some words", "Others"), ("  # a remark", "\n\n"), ("UNUSED = 10", ""), ("19", "99"), ("21", "99")],
)
def test_other_edits_do_not(tmp_path, old, new):
    assert digest(tmp_path) == digest(tmp_path, old, new)


@pytest.mark.slow
def test_another_process_and_folder_agree(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
    digest(tmp_path / "b")
    code = "from pathlib import Path; from jaxsched.studies.own_code import OwnCode\n"
    code += f"code = OwnCode(Path({str(tmp_path / 'b')!r})); print(code.digest(code.load('mine.py:cost')))"
    assert run_python(code, PYTHONHASHSEED="5").strip() == digest(tmp_path / "a")


def test_neighbours_are_read_afresh_and_kept_for_workers_but_hide_nothing(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)  # as under `python -m jaxsched`
    (tmp_path / "parts").mkdir()
    (tmp_path / "mine.py").write_text("from parts.size import SIZE")
    for size in (1, 2):
        (tmp_path / "parts/size.py").write_text(f"SIZE = {size}")
        assert OwnCode(tmp_path).load("mine.py:SIZE") == size
    assert own_code.sources()["parts.size"].text == b"SIZE = 2"

    (tmp_path / "parts/other.py").write_text("from colorsys import ONE_THIRD")
    (tmp_path / "parts/colorsys.py").write_text("ONE_THIRD = 0")
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    assert OwnCode(tmp_path).load("parts/other.py:ONE_THIRD") == 1 / 3
