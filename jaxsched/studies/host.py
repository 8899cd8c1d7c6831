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
from jaxsched.engine.memory import beside_other_threads, make_room
from jaxsched.studies import batches
from jaxsched.studies.batches import Batch
from jaxsched.studies.rivals import Rival
from jaxsched.studies.trials import Job, Results

SHAPES_A_ROUND = 40  # between rounds the workers are idle, so compiled programs can be dropped


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def accelerators() -> int:
    return 0 if jax.default_backend() == "cpu" else jax.local_device_count()


def _alone(batch: Batch) -> bool:
    """A timed run needs the whole machine. A rival may draw from a global generator, which threads would share."""
    return batch.timed or isinstance(batch.trial.prepared[1], Rival)


def run_here(jobs: Sequence[Job], lanes: int | None, keep: Callable[[Results], None]) -> None:
    """Hand each batch's results to `keep` as it ends. Each GPU takes one batch at a time, and so does each core."""
    devices, gpus = jax.local_devices(), accelerators()
    cpus = cores() if gpus else max(cores(), len(devices))
    waiting = batches.split(jobs, gpus or cpus, gpus > 0, lanes)
    shared = [batch for batch in waiting if not _alone(batch)]
    cpus = batches.side_by_side([batch for batch in shared if not batch.accelerated], cpus)
    seats: queue.SimpleQueue[jax.Device] = queue.SimpleQueue()
    for seat in range(gpus or cpus):
        seats.put(devices[seat % len(devices)])
    stop = threading.Event()
    with_kernels = kernels.switched.value  # JAX's contexts are per thread

    def seated(batch: Batch) -> Results:
        beside_other_threads.set(True)
        device = None if gpus and not batch.accelerated else seats.get()
        try:
            with jax.default_device(device) if len(devices) > 1 else nullcontext(), kernels.switched(with_kernels):
                return batches.execute(batch, stop.is_set)
        finally:
            if device is not None:
                seats.put(device)

    pools = {False: ThreadPoolExecutor(cpus), True: ThreadPoolExecutor(max(1, gpus))}
    try:
        for _, some in itertools.groupby(shared, lambda batch: batch.shape // SHAPES_A_ROUND):
            make_room()
            for done in as_completed([pools[batch.accelerated].submit(seated, batch) for batch in some]):
                keep(done.result())
    finally:
        stop.set()
        for pool in pools.values():
            pool.shutdown(cancel_futures=True)
    for batch in filter(_alone, waiting):
        make_room()
        keep(batches.execute(batch))
