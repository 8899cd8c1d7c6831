"""What a file says of its jobs and operations for people alone, such as the customer or a description."""

import numpy as np

from jaxsched.problems.model import Instance

Facts = dict[str, np.ndarray]  # by heading, with None for a blank


def facts_of(instance: Instance) -> tuple[Facts, Facts]:
    """Those of the jobs, and those that differ between the operations of a job."""
    document, routing = instance.document, instance.routing
    headers = dict.fromkeys(header for table in document.tables.values() for header in table.notes)
    if not headers:
        return {}, {}
    jobs = [document.notes_of(job) for job in routing.jobs]
    steps = [
        document.notes_of(routing.jobs[job], name) for job, name in zip(routing.job, routing.operations, strict=True)
    ]
    of_jobs, of_operations = {}, {}
    for header in headers:
        per_job, per_operation = (np.array([own.get(header) for own in notes], object) for notes in (jobs, steps))
        if (per_job[routing.job] != per_operation).any():
            of_operations[header] = per_operation
        elif per_job.any():
            of_jobs[header] = per_job
    return of_jobs, of_operations
