"""The README's first command from the shell, with empty caches and then with filled ones."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from harness import hardware, parser


def seconds(folder: str, *arguments: str) -> float:
    caches = dict.fromkeys(["XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], f"{folder}/caches")
    command, before = [sys.executable, "-m", "jaxsched", *arguments], time.perf_counter()
    subprocess.run(command, env=os.environ | caches, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - before


def main() -> None:
    parser(__doc__, data=False).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        first, *later = (seconds(folder, "solve", "example:flexible", "--out", "plan") for _ in range(4))
        print(hardware())
        print(f"first solve {first:.1f} s; second {later[0]:.1f} s; median of three {statistics.median(later):.1f} s")
        print(f"--help {seconds(folder, '--help'):.2f} s")


if __name__ == "__main__":
    main()
