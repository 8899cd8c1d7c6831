"""Small flow shops, and their textbook recurrences in plain Python."""

import itertools

import numpy as np
import pandas as pd

import jaxsched

OBJECTIVES = ("makespan", "total_flow_time", "total_tardiness")


def table(time, **of_jobs):
    rows = [
        {"job": job + 1, "operation": stage + 1, "machine": f"M{len(times) - stage}", "time": one}
        | {name: cells[job] for name, cells in of_jobs.items()}
        for job, times in enumerate(time)
        for stage, one in enumerate(times)
    ]
    return pd.DataFrame(rows)


def line(time, mode="permutation", objectives=None, **of_jobs):
    settings = pd.DataFrame({"setting": ["mode"], "value": [mode]})
    return jaxsched.load({"operations": table(time, **of_jobs), "settings": settings}, objectives, problem="flow-shop")


def random_line(seed, jobs, stages, mode, objectives=OBJECTIVES, *, longest=20, plain=False):
    """Unless it is `plain`, it has releases, due dates and weights. One time in five is 0."""
    random = np.random.default_rng(seed)
    time = random.integers(1, longest + 1, (jobs, stages)) * (random.random((jobs, stages)) < 0.8)
    if plain:
        return line(time, mode, [name for name in objectives if name != "total_tardiness"])
    span = longest * (jobs + stages) // 2
    release, due = random.integers(0, span // 2 + 1, jobs), random.integers(-longest, span, jobs)
    return line(time, mode, objectives, release=release, due=due, weight=random.integers(0, 4, jobs))


def textbook(problem, order):
    jobs, mode = problem.data.jobs, problem.instance.document.setting("mode")
    free = [0] * jobs.time.shape[1]
    values = dict.fromkeys(OBJECTIVES, 0)
    for job in order:
        time, clock = jobs.time[job].tolist(), int(jobs.release[job])
        if mode == "no-wait":
            clock = max(clock, *(ready - sum(time[:stage]) for stage, ready in enumerate(free)))
        for stage, work in enumerate(time):
            clock = max(clock, free[stage]) + work
            if mode == "blocking" and stage + 1 < len(time):
                clock = max(clock, free[stage + 1])
            free[stage] = clock
        values["makespan"] = max(values["makespan"], clock)
        values["total_flow_time"] += int(jobs.weight[job]) * (clock - int(jobs.release[job]))
        values["total_tardiness"] += int(jobs.weight[job]) * max(0, clock - int(jobs.due[job]))
    return [values[name] for name in problem.objectives]


def every_order(problem):
    return np.array(list(itertools.permutations(range(len(problem.data.jobs.time)))), np.int32)
