"""The one way in: choose an algorithm, run it, and certify its cover."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from haplomesc.errors import InputError
from haplomesc.mesc import approximate
from haplomesc.mesc.choice import algorithm_for, guarantee, light_count, requested_algorithm
from haplomesc.mesc.cover import Cover, certify, cover_entropy, size_bound
from haplomesc.mesc.instance import Instance, from_sets


def solve(
    sets: Instance | Iterable[Iterable[Hashable]] | Mapping[Any, Iterable[Hashable]],
    *,
    algorithm: str = "auto",
    delta: float | None = None,
    time_limit: float | None = None,
) -> Cover:
    """Give each element one set that holds it, so that the sets' shares have low entropy.

    Args:
        sets: a list of sets, numbered from 0; a dict of named sets; or an `Instance`.
        algorithm: ``biased``, ``greedy``, ``exact``, or ``auto`` for Biased where f < e and
            Greedy elsewhere.
        delta: run BiasedGreedy, with this share of the elements covered by Biased.
        time_limit: the seconds after which ``exact`` returns the best cover that it has.

    >>> solve([{1, 2, 3}, {3, 4}]).assignment
    {1: 0, 2: 0, 3: 0, 4: 1}
    """
    name = requested_algorithm(algorithm, delta, time_limit)
    if isinstance(sets, Instance):
        return _solve_instance(sets, name, delta, time_limit)
    if isinstance(sets, str | bytes):
        raise InputError(
            f"Give a list of sets, such as [{{1, 2}}, {{2, 3}}], not the text {sets!r}."
        )
    instance, elements = from_sets(sets.values() if isinstance(sets, Mapping) else sets)
    cover = _solve_instance(instance, name, delta, time_limit)
    chosen = cover.assignment.tolist()
    if isinstance(sets, Mapping):
        chosen = map(list(sets).__getitem__, chosen)
    return replace(cover, assignment=dict(zip(elements, chosen, strict=True)))


def _solve_instance(
    instance: Instance, name: str, delta: float | None, time_limit: float | None
) -> Cover:
    if name == "exact":
        from haplomesc.mesc.exact import solve_exactly  # scipy is slow to import

        return solve_exactly(instance, time_limit)
    if name == "auto":
        name = algorithm_for(instance.f)
    largest = approximate.biased(instance)
    if name == "biased":
        assignment, light = largest, instance.n
    elif name == "greedy":
        assignment, light = approximate.greedy(instance), 0
    else:
        assert delta is not None
        light = light_count(delta, instance.n)
        assignment = approximate.biased_greedy(instance, light)
    return certify(
        assignment,
        instance.f,
        name,
        cover_entropy(instance, assignment),
        guarantee(instance.f, (instance.n - light) / instance.n),
        size_bound(instance.weights, instance.sizes[largest]),
    )
