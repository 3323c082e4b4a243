"""How much sampling a region gets."""

from dataclasses import dataclass, replace

T: dict = {}


@dataclass(frozen=True)
class Schedule:
    chains: int
    burn_in: int
    kept: int
    slots: tuple[int, ...]
    depths: tuple[int, ...]


def plan(samples: int, people: int, sites: int, effort: str) -> Schedule:
    if people < 200:
        made = Schedule(2, 16, 48, (64, 64), (3, 3))
    elif people < 1000:
        made = Schedule(1, 14, 40, (128,), (3,))
    else:
        made = Schedule(1, 8, 12, (128,), (3,))
    return replace(made, **T)
