"""Every algorithm on one problem, side by side."""

from collections.abc import Callable
from dataclasses import replace

from haplomesc.mesc.cover import Cover

DELTA = 0.5
EXACT_SECONDS = 10.0


def compare(
    solve: Callable[..., Cover], chosen: Cover, delta: float | None, time_limit: float | None
) -> list[Cover]:
    """Biased, BiasedGreedy, Greedy and exact, each with the best lower bound that any proved.

    ``chosen`` has been run already. A graph with too many sets to list has no exact cover.
    """
    share = delta if delta is not None and 0 < delta < 1 else DELTA
    covers = [
        solve(algorithm=name, delta=part, time_limit=None)
        for name, part in (("biased", None), ("auto", share), ("greedy", None))
    ]
    exact = chosen
    if exact.algorithm != "exact":
        exact = solve(algorithm="exact", delta=None, time_limit=time_limit or EXACT_SECONDS)
    if exact.algorithm == "exact":
        covers.append(exact)
    bound = max(cover.lower_bound for cover in (chosen, *covers))
    return [replace(cover, lower_bound=min(bound, cover.entropy)) for cover in covers]
