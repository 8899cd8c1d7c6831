"""Compiling a program for an A100 on a machine with no GPU, and reading its launches and memory off the result.

This needs XLA's CUDA plugin at the version of jaxlib, and NVIDIA's assembler: see .ci/gpu.
"""

import dataclasses
import re
from typing import Any, NamedTuple

import jax
from jax.experimental import topologies

# What XLA would otherwise ask the driver, for an A100 of 40 GB.
A100 = {
    "cuda_compute_capability": "{major: 8}",
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.41,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 2**10,
    "shared_memory_per_block_optin": 163 * 2**10,
    "shared_memory_per_core": 164 * 2**10,
    "l2_cache_size": 40 * 2**20,
    "device_memory_size": 40_370 * 2**20,
    "memory_bandwidth": 1_555_200_000_000,
}
KERNELS = {"fusion", "sort", "copy", "custom-call"}  # the instructions that are launched


class Count(NamedTuple):
    launches: int  # one after another. A branch counts as its cheapest side.
    open_loops: int  # whose length depends on the data. Each counts for one turn.


@dataclasses.dataclass(frozen=True)
class Instruction:
    opcode: str
    called: list[str]  # a loop's body, a branch's sides, or a subroutine
    turns: int | None  # of a loop, if they are known


def compiled(function: Any, *arguments: Any) -> jax.stages.Compiled:
    """A jitted function, compiled for the shapes of these arguments."""
    fields = " ".join(f"{name}: {value}" for name, value in A100.items())
    target = f'platform_name: "CUDA" device_description_str: "A100" gpu_device_info {{{fields}}}'
    (gpu,) = topologies.get_topology_desc("one A100", "cuda", target_config=target, topology="1x1x1").devices
    placed = jax.sharding.SingleDeviceSharding(gpu)

    def on_gpu(leaf: Any) -> jax.ShapeDtypeStruct:
        kind = jax.typeof(leaf)
        return jax.ShapeDtypeStruct(kind.shape, kind.dtype, sharding=placed, weak_type=kind.weak_type)

    return function.lower(*jax.tree.map(on_gpu, arguments)).compile()


def count(hlo: str) -> Count:
    """Of a compiled program's text."""
    computations = _computations(hlo)

    def of_computation(name: str) -> Count:
        counts = [of_instruction(instruction) for instruction in computations[name]]
        return Count(sum(each.launches for each in counts), sum(each.open_loops for each in counts))

    def of_instruction(instruction: Instruction) -> Count:
        if instruction.opcode not in ("while", "conditional", "call"):
            return Count(int(instruction.opcode in KERNELS), 0)
        inside = min(map(of_computation, instruction.called))
        if instruction.opcode != "while":
            return inside
        if instruction.turns is None:
            return Count(inside.launches, inside.open_loops + 1)
        return Count(inside.launches * instruction.turns, inside.open_loops)

    return of_computation("ENTRY")


def _computations(hlo: str) -> dict[str, list[Instruction]]:
    computations: dict[str, list[Instruction]] = {}
    current: list[Instruction] = []
    for line in hlo.splitlines():
        if line.startswith(("%", "ENTRY")):
            current = computations[line.split()[0]] = []
        elif found := re.match(r"\s+(?:ROOT )?%\S+ = .*? ([a-z-]+)\(", line):
            callees = re.findall(r"(?:body|to_apply|_computations?)=(\{.*?\}|\S+)", line)
            turns = re.search(r'"known_trip_count":\D*(\d+)', line)
            called = re.findall(r"%[\w.-]+", " ".join(callees))
            current.append(Instruction(found[1], called, int(turns[1]) if turns else None))
    return computations
