"""Which algorithm runs, and what the paper guarantees of it."""

import math
from fractions import Fraction

from haplomesc.errors import InputError
from haplomesc.model.settings import ALGORITHMS

GREEDY_GUARANTEE = math.log2(math.e)

_PURE = {1: "biased", 0: "greedy"}


def requested_algorithm(
    algorithm: str, delta: float | None, time_limit: float | None = None
) -> str:
    """Check the options, and return the algorithm that they name. That may still be ``auto``."""
    if algorithm not in ALGORITHMS:
        raise InputError(
            f"--algorithm is {algorithm!r}; choose from {', '.join(ALGORITHMS)}, "
            "or give --delta for BiasedGreedy."
        )
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"--time-limit is {time_limit:g}; give a number of seconds above 0.")
    if delta is None:
        return algorithm
    if not 0 <= delta <= 1:
        raise InputError(f"--delta is {delta:g}; give a share from 0 (Greedy) to 1 (Biased).")
    implied = _PURE[int(delta)] if delta in _PURE else "biased-greedy"
    if algorithm not in ("auto", implied):
        raise InputError(
            f"--delta {delta:g} means {implied}, which contradicts --algorithm {algorithm}; "
            "give only one of the two."
        )
    return implied


def algorithm_for(f: float) -> str:
    """The paper's rule: the algorithm with the smaller guarantee."""
    return "biased" if f < math.e else "greedy"


def light_count(delta: float, n: int) -> int:
    """⌈δn⌉, with δ read as it is written: in floating point, 0.07 * 100 lies above 7."""
    return math.ceil(Fraction(str(float(delta))) * n)


def guarantee(f: float, heavy_share: float) -> float:
    """The most that BiasedGreedy can lose, in bits, where Greedy covers this share."""
    if heavy_share == 1:
        return GREEDY_GUARANTEE
    if heavy_share == 0:
        return math.log2(f)
    return math.log2(f) - heavy_share * math.log2(heavy_share / math.e)
