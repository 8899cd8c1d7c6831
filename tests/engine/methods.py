"""A small method for the host, which schedules a plain flexible shop in NumPy."""

import numpy as np

import jaxsched
from jaxsched.engine.host import Found, HostAlgorithm
from jaxsched.engine.parameters import parameter
from jaxsched.engine.plan_archive import checked_values


def shop(jobs, objectives, tmp_path):
    """A job shop, with its machines and times as arrays [jobs, 3]."""
    rng = np.random.default_rng(jobs)
    machine = rng.permuted(np.tile(np.arange(3), (jobs, 1)), axis=1)
    time = rng.integers(1, 9, (jobs, 3))
    rows = [f"{j + 1},{o + 1},{machine[j, o] + 1},{time[j, o]}" for j, o in np.ndindex(jobs, 3)]
    (tmp_path / "shop.csv").write_text("\n".join(["job,operation,machine,time", *rows]))
    return jaxsched.load(tmp_path / "shop.csv", objectives)


class Shuffle(HostAlgorithm):
    """Swaps two operations of its best order, `tries` times a step."""

    stops_at_bound = True

    tries: int = parameter(5, "orders a step")
    last: int = parameter(10**6, "the generation after which it has finished")

    def workspace(self, problem):
        rng = np.random.default_rng(jobs := len(problem.instance.routing.jobs))
        return problem, rng.permuted(np.tile(np.arange(3), (jobs, 1)), axis=1), rng.integers(1, 9, (jobs, 3))

    def init(self, workspace, rng, clock):
        order = np.argsort(clock.front.plans[0]["start"], kind="stable") // 3 if clock.front.plans else None
        order = np.arange(workspace[1].size) // 3 if order is None else order
        return self.step(workspace, {"best": {"order": order, "value": 10**9}}, rng, clock)

    def step(self, workspace, state, rng, clock):
        plans, values = [], []
        for _ in range(min(self.tries, clock.evaluations_left)):
            order, (a, b) = state["best"]["order"].copy(), rng.integers(workspace[1].size, size=2)
            order[[a, b]] = order[[b, a]]
            plans.append(placed(*workspace[1:], order))
            values.append(checked_values(workspace[0], plans[-1]))
            if values[-1][0] <= state["best"]["value"] + (clock.progress < 0.5):
                state["best"] = {"order": order, "value": values[-1][0]}
        return state, Found(np.array(values), plans.__getitem__, len(plans), finished=clock.generation >= self.last)


def placed(machine, time, order):
    start, done = np.zeros_like(time), np.zeros(len(time), int)
    job_ready, machine_ready = np.zeros(len(time), int), np.zeros(3, int)
    for job in order:
        at = job, done[job]
        start[at] = max(job_ready[job], machine_ready[machine[at]])
        job_ready[job] = machine_ready[machine[at]] = start[at] + time[at]
        done[job] += 1
    return {"machine": machine.ravel(), "start": start.ravel(), "end": (start + time).ravel()}
