"""Random draws inside a kernel, from the field `dice` of a record: SplitMix64, by Steele, Lea and Flood (2014)."""

from typing import Any

from numba import int64, uint64

from jaxsched.kernels import inline


@inline
def _bits(record: Any) -> int:
    """32 random bits."""
    record.dice += uint64(0x9E3779B97F4A7C15)
    word = (record.dice ^ (record.dice >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
    return int64(word >> uint64(32))


@inline
def below(record: Any, count: int) -> int:
    """A whole number from 0 up to, but not including, `count`."""
    return (_bits(record) * count) >> 32


@inline
def uniform(record: Any) -> float:
    """Above 0 and below 1."""
    return (_bits(record) + 0.5) / 2.0**32
