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


# A share of the normal sweeps, and the most slots of each class.
_EFFORTS = {"fast": (0.2, (96, 32)), "normal": (1.0, (192, 64)), "high": (3.0, (384, 96))}
_SLOTS_A_NEIGHBOUR = 32
_SWEEPS_A_CHAIN = 88


def plan(samples: int, people: int, sites: int, effort: str) -> Schedule:
    """Small regions get more sweeps: they are cheap, and few donors leave more to average over.
    A very few sites need no more than it takes to turn each of them a few times."""
    share, most_slots = _EFFORTS[effort]
    normal = min(max(120 * (max(samples * sites, 1) / 1e6) ** -0.36, 30), 220, 32 + 4 * sites)
    sweeps = max(round(share * normal), 10)
    chains = max(1, min(round(sweeps / _SWEEPS_A_CHAIN), 4))
    burn_in = max(4, min(round(1.6 * math.sqrt(sweeps / chains)), 24))
    enough = WIDTH * math.ceil(2 * people / WIDTH)
    slots = tuple(min(most, enough) for most in most_slots)
    depths = tuple(max(1, count // _SLOTS_A_NEIGHBOUR) for count in slots)
    return Schedule(chains, burn_in, sweeps // chains - burn_in, slots, depths)
