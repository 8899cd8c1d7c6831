"""The whole front by the epsilon-constraint method, on OR-Tools CP-SAT.

Each round minimises the objectives in turn, among the schedules that beat every point so far in at least
one of them. With two objectives that is a tightening bound on the second. The front is proven when no such
schedule is left, even if some rounds ran out of time on the way.
"""

import threading
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

from jaxsched.engine.algorithm import Proof, Solver
from jaxsched.engine.parameters import parameter
from jaxsched.errors import InputError, import_extra
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem


class Exact(Solver):
    workers: int = parameter(8, "CP-SAT's subsolvers; only with 1 do the schedules repeat", low=1, high=256)

    def solve(self, problem: Problem, deadline: float, seed: int, interrupted: Callable[[], bool]) -> Proof:
        if problem.model is None or problem.model.exact is None:
            raise InputError(f"the {problem.name} problem has no exact model. Choose another algorithm.")
        if own := [goal.name for goal in problem.goals if goal.own]:
            raise InputError(f"exact cannot model your own objective '{own[0]}'. Choose another algorithm.")
        cp = import_extra("ortools.sat.python.cp_model", "exact", "the algorithm exact")
        model = cp.CpModel()
        names = [goal.source for goal in problem.goals]
        expressions, read = import_module(problem.model.exact).formulate(model, problem.instance, names)
        objectives = []
        for name in names:
            bounds = problem.model.objectives[name]
            objectives.append(model.new_int_var(bounds.floor(problem.instance), bounds.ceiling(problem.instance), name))
            model.add(objectives[-1] == expressions[name])

        plans: list[Plan] = []
        calls = 0
        while not interrupted() and time.monotonic() < deadline:
            trial, point = model.clone(), None
            for objective in objectives:
                trial.minimize(objective)
                solver = cp.CpSolver()
                # A stage that has a schedule leaves half of the time to the rest of the front.
                patience = (deadline - time.monotonic()) / (2 if len(objectives) > 1 else 1)
                status = self._run(cp, solver, trial, seed, patience, deadline, interrupted, point is not None)
                calls += 1
                if status == cp.INFEASIBLE and point is None:
                    return Proof(plans, True, calls)
                if status not in (cp.OPTIMAL, cp.FEASIBLE):
                    break
                if point is None and status == cp.OPTIMAL:
                    model.add(objective >= solver.value(objective))
                point = [solver.value(each) for each in objectives]
                plans.append(read(solver))
                trial.add(objective <= solver.value(objective))
                _hint(trial, solver)
            if point is None:
                break
            _exclude(model, objectives, point)
        return Proof(plans, False, calls)

    def _run(
        self,
        cp: Any,
        solver: Any,
        model: Any,
        seed: int,
        patience: float,
        deadline: float,
        interrupted: Callable[[], bool],
        hinted: bool,
    ) -> Any:
        """Solve on another thread, so that this one can watch the clock and Ctrl-C."""
        solver.parameters.num_workers = self.workers
        solver.parameters.random_seed = seed % 2**31
        solver.parameters.catch_sigint_signal = False
        solver.parameters.max_time_in_seconds = max(deadline - time.monotonic(), 0.001)
        found, status, enough = threading.Event(), [], time.monotonic() + patience

        class Watcher(cp.CpSolverSolutionCallback):
            def on_solution_callback(self) -> None:
                found.set()

        thread = threading.Thread(target=lambda: status.append(solver.solve(model, Watcher())), daemon=True)
        thread.start()
        while thread.is_alive():
            thread.join(0.05)
            if interrupted() or ((hinted or found.is_set()) and time.monotonic() > enough):
                solver.stop_search()
        if status[0] == cp.MODEL_INVALID:
            raise InputError(f"CP-SAT cannot hold this instance: {model.validate()[:200]}")
        return status[0]


def _hint(model: Any, solver: Any) -> None:
    model.clear_hints()
    values = list(solver.response_proto.solution)
    model.proto.solution_hint.vars.extend(range(len(values)))
    model.proto.solution_hint.values.extend(values)


def _exclude(model: Any, objectives: list[Any], point: list[int]) -> None:
    """Allow only schedules that are better than `point` in some objective."""
    better = [model.new_bool_var("") for _ in objectives]
    for is_better, objective, value in zip(better, objectives, point, strict=True):
        model.add(objective < value).only_enforce_if(is_better)
    model.add_bool_or(better)
