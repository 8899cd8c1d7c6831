"""The time that a run has taken. Building machine code is left out, as that is done once and then cached."""

import logging
import threading
import time

from numba.core import event

NOTES = logging.getLogger("jaxsched")  # the command line shows these
BUILDING = "building machine code, which is kept for later runs and does not count against --seconds"


class _Builds(event.Listener, threading.local):
    """numba holds its lock both to load code and to build it, but runs compiler passes only to build."""

    depth = 0
    began = 0.0
    building = False

    def on_start(self, happening: event.Event) -> None:
        if happening.kind == "numba:compiler_lock":
            self.began = self.began if self.depth else time.monotonic()
            self.depth += 1
        elif not self.building:
            self.building = True
            NOTES.info(BUILDING)

    def on_end(self, happening: event.Event) -> None:
        if happening.kind != "numba:compiler_lock" or not self.depth:
            return
        self.depth -= 1
        if self.building and not self.depth:
            self.building = False
            _build_times.append(time.monotonic() - self.began)


_build_times: list[float] = []
_BUILDS = _Builds()
event.register("numba:compiler_lock", _BUILDS)
event.register("numba:run_pass", _BUILDS)


def _now() -> float:
    return time.monotonic() - sum(_build_times)


class Stopwatch:
    """It starts when it is made."""

    def __init__(self) -> None:
        self._started = _now()

    def add(self, seconds: float) -> None:
        """Count time that the run took before it was resumed."""
        self._started -= seconds

    @property
    def seconds(self) -> float:
        return max(0.0, _now() - self._started)
