"""Taguchi's orthogonal arrays and two-level fractions, as rows of level numbers.

The tests hold them equal to those of pydoe 1.8, which cannot be installed beside NumPy 2.1.
"""

import itertools
import math

import numpy as np

from jaxsched.errors import InputError

_THREES = (
    "012012012012012012 012012120201120201 012120012201201120 012120201120012201 012201120120201012 012201201012120120"
)
# Each word is a column.
_COLUMNS = {
    "L4(2^3)": "0011 0101 0110",
    "L8(2^7)": "00001111 00110011 00111100 01010101 01011010 01100110 01101001",
    "L9(3^4)": "000111222 012012012 012120201 012201120",
    "L12(2^11)": """000000111111 000111000111 001011110100 001101101010 001110011001 010011011010 010101110001
        010110101100 011001001101 011010100011 011100010110""",
    "L16(4^5)": "0000111122223333 0123012301230123 0123103223013210 0123230132101032 0123321010322301",
    "L16(2^15)": """0000000011111111 0000111100001111 0000111111110000 0011001100110011 0011001111001100
        0011110000111100 0011110011000011 0101010101010101 0101010110101010 0101101001011010 0101101010100101
        0110011001100110 0110011010011001 0110100101101001 0110100110010110""",
    "L18(2^1 3^7)": f"000000000111111111 000111222000111222 {_THREES}",
    "L18(6^1 3^6)": f"000111222333444555 {_THREES}",
    "L25(5^6)": """0000011111222223333344444 0123401234012340123401234 0123412340234013401240123
        0123423401401231234034012 0123434012123404012323401 0123440123340122340112340""",
    "L27(3^13)": """000000000111111111222222222 000111222000111222000111222 000111222111222000222000111
        000111222222000111111222000 012012012012012012012012012 012012012120120120201201201
        012012012201201201120120120 012120201012120201012120201 012120201120201012201012120
        012120201201012120120201012 012201120012201120012201120 012201120120012201201120012
        012201120201120012120012201""",
}
ARRAYS = tuple(_COLUMNS)

_MOST_BASE_FACTORS = 16
_EFFORT = 1_000_000  # sums of columns that one search may try


def orthogonal(name: str) -> np.ndarray:
    """One of `ARRAYS`."""
    return np.array([[int(level) for level in column] for column in _COLUMNS[name].split()]).T


def fraction(factors: int, resolution: int) -> np.ndarray:
    """The smallest fraction found that has this resolution, and among those of its size one of the highest."""
    if resolution < 3:
        raise InputError(f"the resolution must be at least 3, not {resolution}")
    for base in range(factors.bit_length(), min(factors, _MOST_BASE_FACTORS) + 1):
        if least := _generators(base, factors, resolution):
            higher = (_generators(base, factors, wanted) for wanted in range(min(factors, base + 1), resolution, -1))
            uses = np.array(next(filter(None, higher), least)) >> np.arange(base)[:, None] & 1
            signs = np.array(list(itertools.product((-1, 1), repeat=base)))
            return (((signs < 0) @ uses) % 2 == 0).astype(int)
    raise InputError(f"found no fraction of {factors} factors at resolution {resolution}. Lower one of the two.")


def _generators(base: int, factors: int, resolution: int) -> list[int]:
    """A column per factor, as the bits of the base factors whose product it is. Empty if the search finds none.

    No column may be the product of `resolution - 2` or fewer others. The search backtracks, low interactions first.
    """
    half, even = divmod(resolution - 1, 2)
    needed = sum(math.comb(factors, order) for order in range(half + 1)) + even * math.comb(factors - 1, half)
    if needed > 2**base:  # the bound of Rao (1947)
        return []
    orders = (itertools.combinations(range(base), order) for order in range(1, base + 1))
    columns = [sum(1 << bit for bit in bits) for bits in itertools.chain.from_iterable(orders)]
    # Each entry: the columns chosen, the place to go on from, and the products of at most 0, 1, ... of them.
    stack: list[tuple[list[int], int, list[set[int]]]] = [([], 0, [{0}] * (resolution - 1))]
    effort = 0
    while stack and effort < _EFFORT:
        chosen, place, products = stack.pop()
        if len(chosen) == factors:
            return chosen
        last = len(columns) - (factors - len(chosen))
        free = next((at for at in range(place, last + 1) if columns[at] not in products[-1]), None)
        effort += (last if free is None else free) - place
        if free is not None:
            more = [these | {columns[free] ^ one for one in fewer} for fewer, these in itertools.pairwise(products)]
            effort += len(products[-2])
            if len(chosen) >= base:  # the base factors stay
                stack.append((chosen, free + 1, products))
            stack.append(([*chosen, columns[free]], free + 1, [{0}, *more]))
    return []
