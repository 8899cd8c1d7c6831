"""The same batches as Ray tasks. A task carries its instances and returns its results, so no disk is shared."""

import contextlib
import ipaddress
import logging
import os
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from types import ModuleType
from typing import Any, NamedTuple
from unittest import mock

import jax

from jaxsched.errors import InputError, import_extra
from jaxsched.studies import batches, host, parcels
from jaxsched.studies.batches import Batch
from jaxsched.studies.own_code import cause
from jaxsched.studies.trials import Job, Results

RETRIES = 3
STORE_BYTES = 2**28

_PRIVATE = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on any system: the node's address is loopback, and is not probed for
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # under `uv run`, workers would install packages
}


@contextlib.contextmanager
def connected(address: str) -> Iterator[ModuleType]:
    """Ray, started here for "local" and else joined. A connection that the caller has made is used and kept."""
    with contextlib.ExitStack() as stack:
        if address == "local":
            stack.enter_context(mock.patch.dict(os.environ, _PRIVATE | _compilation_cache()))
        ray = import_extra("ray", "ray", "--ray")
        if not ray.is_initialized():
            stack.callback(ray.shutdown)
            if address == "local":
                _start_private(ray, stack)
            else:
                _join(ray, address, stack)
        yield ray


def _compilation_cache() -> dict[str, str]:
    """This process's cache of compiled programs, for local workers to share."""
    folder = jax.config.values["jax_compilation_cache_dir"]
    least = jax.config.values["jax_persistent_cache_min_compile_time_secs"]
    names = "JAX_COMPILATION_CACHE_DIR", "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"
    return dict(zip(names, (folder, str(least)), strict=True)) if folder else {}


def _start_private(ray: ModuleType, stack: contextlib.ExitStack) -> None:
    """Start a Ray that listens on loopback and contacts no other host, or start none.

    Even with the dashboard and usage reports off, Ray starts the dashboard's process, which asks the metadata
    servers of three clouds where it is. No setting prevents that, so the call that starts it is taken out.
    """
    try:
        inner = ray._private
        stack.enter_context(mock.patch.object(inner.ray_constants, "ENABLE_RAY_CLUSTER", False))
        stack.enter_context(mock.patch.object(inner.ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False))
        stack.enter_context(mock.patch.object(inner.node.Node, "start_api_server"))
        private = ipaddress.ip_address(inner.services.get_node_ip_address()).is_loopback
    except AttributeError:
        private = False
    if not private:
        raise InputError(
            f"Ray {ray.__version__} cannot be kept to this machine by this jaxsched. Install ray 2.61, or start "
            "a Ray yourself and give its address."
        )
    # JAX warns of every fork, but each of Ray's starts another program at once.
    warnings.filterwarnings("ignore", r"os\.fork\(\) was called", RuntimeWarning, "subprocess")
    ray.init(
        address="local",
        num_cpus=host.cores(),
        resources={"TPU": 0},  # describing a TPU would ask a metadata server
        include_dashboard=False,
        object_store_memory=STORE_BYTES,
        logging_level=logging.ERROR,
    )


def _join(ray: ModuleType, address: str, stack: contextlib.ExitStack) -> None:
    # Ray would swap a loopback address for the one that leads to the internet, where a private cluster does not listen.
    with contextlib.suppress(AttributeError):
        stack.enter_context(mock.patch.object(ray._private.ray_constants, "ENABLE_RAY_CLUSTER", False))
    try:
        ray.init(address=address, logging_level=logging.ERROR)
    except (OSError, ValueError, RuntimeError, ImportError) as error:
        raise InputError(f"cannot join a Ray at '{address}' ({error}). Check the address, or use local.") from error


class _Queue(NamedTuple):
    """Tasks that ask Ray for the same."""

    waiting: deque[Batch]  # queues may share it
    options: dict[str, Any]
    most: int  # handed to Ray at once


def run_on(ray: ModuleType, jobs: Sequence[Job], lanes: int | None, keep: Callable[[Results], None]) -> None:
    """Hand each batch's results to `keep` as it ends. Ray runs a batch again if its worker dies.

    A batch holds a GPU only if its method can use one. Timed runs come last, and a machine makes one at a time.
    """
    resources, free = ray.cluster_resources(), ray.available_resources().get("CPU", 1)
    gpus, cpus = int(resources.get("GPU", 0)), int(resources.get("CPU", 0)) or 1
    waiting = batches.split(jobs, gpus or cpus, gpus > 0, lanes)

    def those(timed: bool, accelerated: bool) -> deque[Batch]:
        return deque(batch for batch in waiting if (batch.timed, batch.accelerated) == (timed, accelerated))

    # More tasks wait than can run, so that a cluster that scales by demand sees some.
    on_gpus = _Queue(those(timed=False, accelerated=True), {"num_cpus": 1, "num_gpus": 1}, 4 * gpus + 64)
    on_cpus = _Queue(those(timed=False, accelerated=False), {"num_cpus": 1, "num_gpus": 0}, 4 * cpus + 256)
    _drain(ray, [on_gpus, on_cpus], keep)
    for accelerated in (True, False):
        if timed := those(timed=True, accelerated=accelerated):
            _drain(ray, [_Queue(timed, options, 1) for options in _whole_machines(ray, accelerated, free)], keep)


def _whole_machines(ray: ModuleType, accelerated: bool, free: float) -> list[dict[str, Any]]:
    """A task's options for each of the machines with the most cores, so that timed runs get like for like.

    It asks for no more than the `free` cores, as those that other work holds may never come back.
    """
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    nodes = [node for node in ray.nodes() if node["Alive"] and (node["Resources"].get("GPU") or not accelerated)]
    most = max((node["Resources"].get("CPU", 0) for node in nodes), default=0)
    machines = {node["NodeManagerHostname"]: node for node in nodes if node["Resources"].get("CPU") == most}
    needs = {"num_cpus": max(1, int(min(most, free))), "num_gpus": int(accelerated)}
    places = [NodeAffinitySchedulingStrategy(node["NodeID"], soft=True) for node in machines.values()]
    return [needs | {"scheduling_strategy": place} for place in places] or [needs]


def _drain(ray: ModuleType, queues: Sequence[_Queue], keep: Callable[[Results], None]) -> None:
    # max_calls=0 keeps a GPU's worker, and so its compiled programs, from one task to the next.
    task = ray.remote(max_retries=RETRIES, max_calls=0)(_work)
    pending: dict[Any, tuple[Batch, _Queue]] = {}

    def submit(queue: _Queue) -> None:
        while queue.waiting:
            batch = queue.waiting.popleft()
            try:
                parcel = parcels.packed(batch)
            except Exception as error:
                keep({job.key: f"it cannot be sent to a worker: {cause(error)}" for job in batch.jobs})
                continue
            pending[task.options(**queue.options).remote(parcel)] = batch, queue
            return

    try:
        for queue in queues:
            for _ in range(queue.most):
                submit(queue)
        while pending:
            done = ray.wait(list(pending))[0][0]
            batch, queue = pending.pop(done)
            try:
                results = ray.get(done)
            except ray.exceptions.RayError as error:
                results = {job.key: cause(getattr(error, "cause", error)) for job in batch.jobs}
            keep(results)
            submit(queue)
    finally:
        for unfinished in pending:
            ray.cancel(unfinished, force=True)


def _work(parcel: parcels.Parcel) -> Results:
    return parcels.work(parcel)
