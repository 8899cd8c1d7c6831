"""Random draws inside a kernel, from the state in a trial's record: SplitMix64, by Steele, Lea and Flood (2014)."""

from numba import int64, uint64

from jaxsched.algorithms.search.graph_annealing.graph import Record
from jaxsched.kernels import inline


@inline
def _bits(trial: Record) -> int:
    """32 random bits."""
    trial.dice += uint64(0x9E3779B97F4A7C15)
    word = (trial.dice ^ (trial.dice >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
    return int64(word >> uint64(32))


@inline
def below(trial: Record, count: int) -> int:
    """A whole number from 0 up to, but not including, `count`."""
    return (_bits(trial) * count) >> 32


@inline
def uniform(trial: Record) -> float:
    """Above 0 and below 1."""
    return (_bits(trial) + 0.5) / 2.0**32
