"""How much sampling a region gets."""

import math
from dataclasses import dataclass

from haplomesc.phasing.lanes import WIDTH


@dataclass(frozen=True)
class Schedule:
    chains: int
    burn_in: int
    kept: int
    slots: tuple[int, ...]
    """For close relatives, and for distant ones."""
    depths: tuple[int, ...]
    """How many neighbours on either side come into each class of slots at a checkpoint."""
    step_jump: float
    """Sites are grouped into steps within which the odds of a jump stay below this."""
    fitted_samples: int
    """How many samples the rates are fitted to in a sweep of the burn-in."""


# A share of the normal sweeps, the most slots of each class, step_jump and fitted_samples.
_EFFORTS = {
    "fast": (0.2, (64, 16), 0.1, 32),
    "normal": (1.0, (192, 64), 0.04, 96),
    "high": (3.0, (384, 96), 0.02, 256),
}
_FEWEST_SWEEPS = 20
_SLOTS_A_NEIGHBOUR = 32
_SWEEPS_A_CHAIN = 88


def plan(samples: int, people: int, sites: int, effort: str) -> Schedule:
    """Small regions get more sweeps: they are cheap, and few donors leave more to average over.
    A very few sites need no more than it takes to turn each of them a few times."""
    share, most_slots, step_jump, fitted = _EFFORTS[effort]
    million_calls = max(samples * sites, 1) / 1e6
    normal = min(68 * million_calls ** (-0.5 if million_calls < 1 else -0.2), 220, 32 + 4 * sites)
    sweeps = max(round(share * max(normal, 30)), _FEWEST_SWEEPS)
    chains = max(1, min(round(sweeps / _SWEEPS_A_CHAIN), 4))
    burn_in = min(round(1.85 * math.sqrt(sweeps / chains)), 24)
    enough = WIDTH * math.ceil(2 * people / WIDTH)
    slots = tuple(min(most, enough) for most in most_slots)
    depths = tuple(max(1, count // _SLOTS_A_NEIGHBOUR) for count in slots)
    return Schedule(chains, burn_in, sweeps // chains - burn_in, slots, depths, step_jump, fitted)
