import shutil
from pathlib import Path

import pytest


@pytest.fixture
def lab(tmp_path):
    """Write a study beside a researcher's code and data, and give its path."""
    folder = Path(shutil.copytree(Path(__file__).with_name("own"), tmp_path / "lab"))
    (folder / "data").mkdir()
    (folder / "data/a.txt").write_text("3 9 4 7 1 8 2\n30 9 25 12 31 20 28\n")
    (folder / "data/b.txt").write_text("5 2 6 9 3 4 8\n20 33 8 15 30 36 19\n")

    def write(algorithms, more="", instances='{ define = "mine.py:load", from = "data/*.txt" }'):
        head = f"algorithms = [{algorithms}]\ninstances = [{instances}]\nseeds = 2\nevaluations = 50\nfigures = []\n"
        (folder / "study.toml").write_text(head + more)
        return folder / "study.toml"

    return write
