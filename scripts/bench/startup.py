"""Solves from the shell, with empty caches and then with filled ones, beside importing jax, numba and pandas."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from harness import hardware, parser


def seconds(folder: str, *arguments: str) -> float:
    caches = dict.fromkeys(["XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], f"{folder}/caches")
    before = time.perf_counter()
    subprocess.run([sys.executable, *arguments], env=os.environ | caches, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - before


def command(folder: str, line: str) -> float:
    return seconds(folder, "-m", "jaxsched", *line.split())


def example(name: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        imports = statistics.median(seconds(folder, "-c", "import jax, numba, pandas") for _ in range(3))
        first, *later = (command(folder, f"solve example:{name} --out plan") for _ in range(4))
    print(f"{name}: first solve {first:.1f} s, {first / imports:.0f} times the imports' {imports:.2f} s;", end=" ")
    print(f"then {statistics.median(later):.1f} s")


def new_sizes() -> None:
    """The first book fills the caches."""
    with tempfile.TemporaryDirectory() as folder:
        for jobs in (60, 83, 407):
            settings = f"--set book=true --set jobs={jobs} --set machines=10 --set families=6"
            command(folder, f"generate flexible {settings} --out {jobs}.json")
            taken = command(folder, f"solve {jobs}.json --objectives total_tardiness --seconds 3 --out plan{jobs}")
            print(f"a book of {jobs} orders with --seconds 3: {taken:.1f} s")
        print(f"--help {command(folder, '--help'):.2f} s")


def main() -> None:
    parser(__doc__, data=False).parse_args()
    print(hardware())
    example("factory")
    example("flexible")
    new_sizes()


if __name__ == "__main__":
    main()
