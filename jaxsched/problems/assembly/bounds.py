"""Floors under every feasible schedule, and ceilings over every decoded one. The arrays may be of any width."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from jaxsched.problems.assembly.data import Plant


def _least(plant: "Plant", per_machine: np.ndarray) -> np.ndarray:
    """Per operation, the least entry among its machines."""
    return np.take_along_axis(per_machine, plant.machine, axis=1).min(axis=1)


def _releases(plant: "Plant") -> np.ndarray:
    """[operations, machines], 0 but for first operations."""
    releases = np.zeros(plant.time.shape, np.int64)
    releases[plant.first[:-1]] = plant.release
    return releases


def _processing_ends(plant: "Plant") -> int:
    # No operation ends later than it would on its fastest machine, after all that are placed.
    return int(plant.release.max()) + sum(_least(plant, plant.time).tolist())


def horizon(plant: "Plant") -> int:
    rounds = -(-len(plant.mass) // int(plant.vehicles))
    driving = rounds * (int(plant.travel.max()) + int(plant.return_time))
    return _processing_ends(plant) + driving + sum(plant.assembly.tolist())


def most_energy(plant: "Plant") -> int:
    rates = plant.rates
    release = int(rates.release) * sum(plant.release.max(axis=1).tolist())
    processing = int(rates.processing.max()) * sum(plant.time.max(axis=1).tolist())
    idle = int(rates.idle) * int(np.count_nonzero(np.diff(plant.eligible))) * _processing_ends(plant)
    transport = int(rates.cargo) + len(plant.mass) * int(rates.trip.max())
    return release + processing + idle + transport + int(rates.assembly) * horizon(plant)


def _fewest_trips(plant: "Plant") -> int:
    by_mass = -(-sum(plant.mass.tolist()) // max(int(plant.capacity), 1))
    return max(1, by_mass, int((plant.mass > plant.capacity // 2).sum()))


def least_makespan(plant: "Plant") -> int:
    """The largest of what the assembly station, the vehicles and the machines each need."""
    done = np.add.reduceat(_least(plant, plant.time + _releases(plant)), plant.first[:-1])
    fastest, assembly = int(plant.travel.min()), plant.assembly.astype(np.int64)
    ready = np.zeros_like(assembly)
    np.maximum.at(ready, plant.product, done)
    latest_first = np.argsort(-ready)
    station = (ready[latest_first] + assembly[latest_first].cumsum()).max()
    rounds = -(-_fewest_trips(plant) // int(plant.vehicles))
    vehicles = done.min() + (rounds - 1) * (fastest + int(plant.return_time))
    machines = -(-sum(_least(plant, plant.time).tolist()) // np.count_nonzero(np.diff(plant.eligible)))
    return fastest + int(max(station, max(vehicles, machines) + assembly.min()))


def least_energy(plant: "Plant") -> int:
    """Each operation on its thriftiest machine, nothing idle, and the fewest trips at the thriftiest speed."""
    rates = plant.rates
    machining = _least(plant, plant.time * rates.processing.astype(np.int64) + _releases(plant) * rates.release)
    return int(machining.sum()) + int(rates.cargo) + _fewest_trips(plant) * int(rates.trip.min())
