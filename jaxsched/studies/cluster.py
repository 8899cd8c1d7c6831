"""The same batches as Ray tasks. A task carries its instances and returns its results, so no disk is shared."""

import contextlib
import ipaddress
import logging
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from types import ModuleType
from unittest import mock

import jax

import jaxsched
from jaxsched.engine.memory import make_room
from jaxsched.errors import InputError, import_extra
from jaxsched.studies import batches, host
from jaxsched.studies.batches import Batch
from jaxsched.studies.trials import Job, Results, cause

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
                _join(ray, address)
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


def _join(ray: ModuleType, address: str) -> None:
    try:
        ray.init(address=address, logging_level=logging.ERROR)
    except (OSError, ValueError, RuntimeError, ImportError) as error:
        raise InputError(f"cannot join a Ray at '{address}' ({error}). Check the address, or use local.") from error


def _work(version: str, batch: Batch) -> Results:
    if version != jaxsched.__version__:
        raise InputError(f"a worker has jaxsched {jaxsched.__version__}. Install {version} on every node.")
    make_room()
    return batches.execute(batch)


def run_on(ray: ModuleType, jobs: Sequence[Job], lanes: int | None, keep: Callable[[Results], None]) -> None:
    """Hand each batch's results to `keep` as it ends. Ray runs a batch again if its worker dies."""
    resources = ray.cluster_resources()
    gpus = int(resources.get("GPU", 0))
    # max_calls=0 keeps a GPU's worker, and so its compiled programs, from one task to the next.
    task = ray.remote(num_cpus=1, num_gpus=min(gpus, 1), max_retries=RETRIES, max_calls=0)(_work)
    waiting = batches.split(jobs, gpus or int(resources.get("CPU", 0)) or 1, gpus > 0, lanes)
    pending = {task.remote(jaxsched.__version__, batch): batch for batch in waiting}
    try:
        while pending:
            done = ray.wait(list(pending))[0][0]
            batch = pending.pop(done)
            try:
                results = ray.get(done)
            except ray.exceptions.RayError as error:
                results = {job.key: cause(getattr(error, "cause", error)) for job in batch.jobs}
            keep(results)
    finally:
        for unfinished in pending:
            ray.cancel(unfinished, force=True)
