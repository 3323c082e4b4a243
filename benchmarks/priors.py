"""What families, a reference panel and a genetic map are worth: the tables of docs/priors.md.

    python benchmarks/priors.py [families] [panel] [map] [--real GENOTYPES PEDIGREE]...

``--real`` also checks a file of real trios against Mendel's law.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import datasets
import numpy as np
import phasers
from datasets import EXAMPLES, Cohort
from phasers import row, table

import haplomesc

CROSSOVERS = 1.0
"""In each meiosis. On 3 Mb that is some thirty times the human rate."""
SINGLES = 8
"""One sample has few switch errors, so this many are phased, each alone."""


def heterozygous(calls: np.ndarray) -> np.ndarray:
    return (calls[..., 0] != calls[..., 1]) & (calls >= 0).all(-1)


def breed(founders: Cohort, couples: int, children: int) -> tuple[Cohort, np.ndarray]:
    """Some couples and then their children, with each child's father and mother."""
    rng, sites = np.random.default_rng(1), np.arange(len(founders.calls))
    calls = founders.calls[:, rng.choice(len(founders.names), 2 * couples, replace=False)]
    parents = np.repeat(np.arange(2 * couples).reshape(-1, 2), children, axis=0)
    steps = rng.random((len(sites), *parents.shape)) < CROSSOVERS / len(sites)
    sides = (steps.cumsum(axis=0) + rng.integers(2, size=parents.shape)) % 2
    calls = np.concatenate([calls, calls[sites[:, None, None], parents, sides]], axis=1)
    names = np.array([f"person{k}" for k in range(calls.shape[1])])
    return replace(founders, names=names, calls=calls), parents


def score_family(
    truth: Cohort, parents: np.ndarray, scratch: Path, *, noisy: bool = False, duos: bool = False
) -> list[str]:
    given, first_child = truth, len(truth.names) - len(parents)
    if noisy:
        wrong = np.random.default_rng(2).random(truth.calls.shape) < 0.001
        given = datasets.hide(replace(truth, calls=truth.calls ^ wrong), 0.02)
    kept = np.ones(len(truth.names), bool)
    kept[parents[:, 1]] = not duos
    vcf = datasets.write(given.samples(kept), scratch / "families.vcf.gz", phased=False)
    lines = zip(truth.names[first_child:], *truth.names[parents.T], strict=True)
    (fam := scratch / "families.fam").write_text(
        "".join(f"F {' '.join(people)} 0 -9\n" for people in lines)
    )
    found = phasers.run("haplomesc", vcf, truth.contig, "--pedigree", fam)[0].calls
    unrelated = phasers.run("haplomesc", vcf, truth.contig)[0].calls
    scored = np.where(heterozygous(given.calls)[..., None], truth.calls, -1)[:, kept]
    old, young = slice(None, -len(parents)), slice(-len(parents), None)
    misplaced = (found != scored)[:, young, 0][heterozygous(scored[:, young])].mean()
    switches = (phasers.switch_error(scored[:, old], calls[:, old]) for calls in (found, unrelated))
    return [f"{share:.2%}" for share in (misplaced, *switches)]


def families(scratch: Path) -> None:
    table("Families", "Wrong parent", "Parents' switch error", "The same without `--pedigree`")
    people, animals = datasets.array_europeans(), datasets.prepared("breed-chip")[2]
    for name, founders, couples, children, options in (
        ("10 trios", people, 10, 1, {}),
        ("50 trios", people, 50, 1, {}),
        ("50 trios, 0.1% of alleles wrong, 2% of calls missing", people, 50, 1, {"noisy": True}),
        ("50 duos", people, 50, 1, {"duos": True}),
        ("20 couples with 4 children each", people, 20, 4, {}),
        ("50 trios of a simulated breed, 1,000 sites in 50 Mb", animals, 50, 1, {}),
    ):
        row(name, *score_family(*breed(founders, couples, children), scratch, **options))


def panel(scratch: Path) -> None:
    table("Sites", "Samples", "haplomesc", "Beagle")
    for name, everyone, sizes in (
        ("array", datasets.array_europeans(), (1, 20, 200)),
        ("sequence", datasets.sequenced_europeans(), (20,)),
    ):
        order = np.random.default_rng(1).permutation(len(everyone.names))
        for size in sizes:
            groups = order[: SINGLES if size == 1 else size].reshape(-1, size)
            runs = [against_the_rest(everyone, np.sort(group), scratch) for group in groups]
            cells = (
                f"{np.concatenate([wrong for wrong, _ in results]).mean():.2%}, "
                f"{np.mean([seconds for _, seconds in results]):.1f} s"
                for results in zip(*runs, strict=True)
            )
            row(f"{name}, {len(everyone.positions):,}", size, *cells)


def against_the_rest(
    everyone: Cohort, chosen: np.ndarray, scratch: Path
) -> list[tuple[np.ndarray, float]]:
    """Our switches and seconds, then Beagle's."""
    truth, rest = everyone.samples(chosen), np.delete(np.arange(len(everyone.names)), chosen)
    vcf = datasets.write(truth, scratch / "samples.vcf.gz", phased=False)
    reference = datasets.write(everyone.samples(rest), scratch / "panel.vcf.gz", phased=True)
    runs = (
        phasers.run("haplomesc", vcf, truth.contig, "--reference", reference),
        phasers.run("beagle", vcf, truth.contig, f"ref={reference}", "impute=false"),
    )
    return [(phasers.switches(truth.calls, found.calls), usage.seconds) for found, usage in runs]


def genetic_map(scratch: Path) -> None:
    table("Set", "Without a map", "With `--map`")
    for name, seeds in (("eur-small", 3), ("eur-array", 1)):
        vcf, _, truth = datasets.prepared(name)
        cells = []
        for options in ((), ("--map", EXAMPLES / "chr20.b37.gmap.gz")):
            runs = (phasers.run("haplomesc", vcf, "", "--seed", k, *options) for k in range(seeds))
            errors = [phasers.switch_error(truth.calls, found.calls) for found, _ in runs]
            cells.append(f"{np.mean(errors):.2%}")
        row(f"`{name}`", *cells)


def real_trios(files: list[tuple[Path, Path]]) -> None:
    table("File", "Trios", "Calls that Mendel's law settles", "Phased otherwise")
    for genotypes, pedigree in files:
        found = phasers.run("haplomesc", genotypes, "", "--pedigree", pedigree)[0]
        given, names = haplomesc.read(genotypes).calls, found.names.tolist()
        rows = (line.split()[1:4] for line in pedigree.read_text().splitlines())
        trios = np.array([[*map(names.index, row)] for row in rows if set(row) <= set(names)])
        child = np.where(given < 0, -1, found.calls)[:, trios[:, 0]]
        parents = given[:, trios[:, 1:]]
        straight, crossed = (
            ((parents == order[..., None]) | (parents < 0)).any(-1).all(-1) & heterozygous(child)
            for order in (child, child[..., ::-1])
        )
        settled = straight != crossed
        row(genotypes.name, len(trios), f"{settled.sum():,}", (settled & crossed).sum())


def main() -> None:
    parts = {"families": families, "panel": panel, "map": genetic_map}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--real", nargs=2, type=Path, action="append", default=[])
    arguments = parser.parse_args()
    if arguments.real:
        real_trios(arguments.real)
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.parts or ([] if arguments.real else parts):
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
