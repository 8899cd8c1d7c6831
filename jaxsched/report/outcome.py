"""What the report reads of a result."""

from typing import Any, Protocol

import pandas as pd

from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem


class Outcome(Protocol):
    """A `jaxsched.Result` is one. It calls the report, so the report knows it by these members alone."""

    @property
    def problem(self) -> Problem: ...

    @property
    def run(self) -> dict[str, Any]: ...

    @property
    def front(self) -> pd.DataFrame: ...

    @property
    def history(self) -> pd.DataFrame: ...

    def _plan(self, solution: int) -> Plan: ...
