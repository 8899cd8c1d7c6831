"""Sharing batches among the cores and devices of this machine."""

import itertools
import os
import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import nullcontext

import jax

from jaxsched import kernels
from jaxsched.engine.memory import make_room
from jaxsched.studies import batches
from jaxsched.studies.batches import Batch
from jaxsched.studies.trials import Job, Results

SHAPES_A_ROUND = 40  # between rounds the workers are idle, so compiled programs can be dropped


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_here(jobs: Sequence[Job], lanes: int | None, keep: Callable[[Results], None]) -> None:
    """Hand each batch's results to `keep` as it ends. A GPU takes one batch at a time, and a CPU one a core."""
    devices, accelerated = jax.local_devices(), jax.default_backend() != "cpu"
    workers = len(devices)
    if not accelerated:
        room = [batches.fitting(trial) // (lanes or 1) for trial in {j.trial for j in jobs} if not trial.timed]
        workers = max(1, min([max(cores(), workers), *room]))
    seats: queue.SimpleQueue[jax.Device] = queue.SimpleQueue()
    for worker in range(workers):
        seats.put(devices[worker % len(devices)])
    stop, with_kernels = threading.Event(), kernels.switched.value  # JAX's contexts are per thread

    def seated(batch: Batch) -> Results:
        device = seats.get()
        try:
            with jax.default_device(device) if len(devices) > 1 else nullcontext(), kernels.switched(with_kernels):
                return batches.execute(batch, stop.is_set)
        finally:
            seats.put(device)

    waiting = batches.split(jobs, workers, accelerated, lanes)
    pool = ThreadPoolExecutor(workers)
    try:
        for _, some in itertools.groupby(waiting, lambda batch: batch.shape // SHAPES_A_ROUND):
            make_room()
            for done in as_completed([pool.submit(seated, batch) for batch in some if not batch.timed]):
                keep(done.result())
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
    for batch in waiting:
        if batch.timed:  # last and alone, so that each has the whole machine
            keep(batches.execute(batch))
