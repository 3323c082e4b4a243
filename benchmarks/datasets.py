"""The benchmarks' data: the 1000 Genomes Europeans from Debian's shapeit4-example, and msprime."""

import subprocess
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

import haplomesc

EXAMPLES = Path("/usr/share/doc/shapeit4/examples/test")
WORK = Path(__file__).parent / "work"


@dataclass(frozen=True)
class Cohort:
    """Biallelic calls, sites x samples x 2, in their true phase. -1 is missing."""

    contig: str
    positions: np.ndarray
    names: np.ndarray
    calls: np.ndarray

    def sites(self, chosen: np.ndarray | slice) -> "Cohort":
        return replace(self, positions=self.positions[chosen], calls=self.calls[chosen])

    def samples(self, chosen: np.ndarray | slice) -> "Cohort":
        return replace(self, names=self.names[chosen], calls=self.calls[:, chosen])

    def minor_counts(self) -> np.ndarray:
        return np.minimum((self.calls == 0).sum((1, 2)), (self.calls == 1).sum((1, 2)))


def read(path: Path) -> Cohort:
    genotypes = haplomesc.read(path)
    sites, names = genotypes.sites, genotypes.samples["sample"].to_numpy(str)
    return Cohort(
        str(sites["contig"].iloc[0]), sites["position"].to_numpy(), names, genotypes.calls
    )


def write(cohorts: Cohort | list[Cohort], path: Path, *, phased: bool) -> Path:
    """An indexed .vcf.gz, a contig a cohort. Unphased calls are sorted, to hide the truth."""
    cohorts = cohorts if isinstance(cohorts, list) else [cohorts]
    columns = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    header = [
        "##fileformat=VCFv4.2",
        *(f"##contig=<ID={cohort.contig}>" for cohort in cohorts),
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        "\t".join([*columns, *cohorts[0].names]),
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    letters = np.frombuffer(b"01.", np.uint8)
    text = np.tile(np.frombuffer(b"\t.|." if phased else b"\t./.", np.uint8), len(cohorts[0].names))
    with path.with_suffix("").open("wb") as out:
        out.write("\n".join([*header, ""]).encode())
        for cohort in cohorts:
            for position, site in zip(cohort.positions, cohort.calls, strict=True):
                text[1::2] = letters[site if phased else np.sort(site)].ravel()
                out.write(f"{cohort.contig}\t{position}\t.\tA\tG\t.\t.\t.\tGT".encode())
                out.write(text.tobytes() + b"\n")
    subprocess.run(["bgzip", "--force", path.with_suffix("")], check=True)
    subprocess.run(["tabix", "--force", path], check=True)
    return path


@cache
def sequenced_europeans() -> Cohort:
    """503 people at the biallelic sites of chr20:1-4 Mb, less the singletons."""
    halves = [read(EXAMPLES / f"{name}.vcf.gz") for name in ("reference", "unphased")]
    everyone = replace(
        halves[0],
        names=np.concatenate([half.names for half in halves]),
        calls=np.concatenate([half.calls for half in halves], axis=1),
    )
    everyone = everyone.sites(np.unique(everyone.positions, return_index=True)[1])
    return everyone.sites((everyone.minor_counts() > 1) & (everyone.calls.max((1, 2)) == 1))


def array_europeans() -> Cohort:
    everyone = sequenced_europeans()
    return everyone.sites(np.isin(everyone.positions, read(EXAMPLES / "scaffold.vcf.gz").positions))


def few_europeans(count: int = 60) -> Cohort:
    everyone = array_europeans()
    chosen = np.random.default_rng(1).choice(len(everyone.names), count, replace=False)
    few = everyone.samples(np.sort(chosen))
    return few.sites(few.minor_counts() > 0)


def genes(count: int = 40, sites: int = 25, people: int = 100) -> list[Cohort]:
    """Gene-sized cuts of the array sites, each in other people."""
    everyone, rng = array_europeans(), np.random.default_rng(0)
    names = np.array([f"person{k}" for k in range(people)])
    cuts = []
    for k in range(count):
        chosen = np.sort(rng.choice(len(everyone.names), people, replace=False))
        cut = everyone.sites(slice(2 * k * sites, (2 * k + 1) * sites)).samples(chosen)
        cuts.append(replace(cut, contig=f"gene{k}", names=names))
    return cuts


def hide(cohort: Cohort, share: float) -> Cohort:
    hidden = np.random.default_rng(1).random(cohort.calls.shape[:2]) < share
    return replace(cohort, calls=np.where(hidden[..., None], np.int8(-1), cohort.calls))


def simulate(
    history: list[tuple[float, float]],
    samples: int,
    length: float,
    *,
    mutation: float = 1e-8,
    chip: int | None = None,
    errors: float = 0,
    split: float | None = None,
    seed: int = 1,
) -> Cohort:
    """A population at 1 cM/Mb whose ``history`` is (generations ago, size from then back).

    ``chip`` keeps that many sites of a frequency over 2%, ``errors`` is the share of alleles made
    wrong, and ``split`` draws the samples from two populations that parted so long ago.
    """
    import msprime

    demography = msprime.Demography()
    homes = ["a", "b"] if split else ["a"]
    for home in homes:
        demography.add_population(name=home, initial_size=history[0][1])
    for time, size in history[1:]:
        demography.add_population_parameters_change(time, initial_size=size)
    if split:
        demography.add_mass_migration(split, source="b", dest="a", proportion=1)
        demography.sort_events()
    trees = msprime.sim_ancestry(
        dict.fromkeys(homes, samples // len(homes)),
        demography=demography,
        sequence_length=length,
        recombination_rate=1e-8,
        random_seed=seed,
    )
    trees = msprime.sim_mutations(trees, rate=mutation, model="binary", random_seed=seed)
    rng, rarest = np.random.default_rng(seed), max(0.04 * samples, 1) if chip else 1
    found = [
        (int(variant.site.position) + 1, variant.genotypes.astype(np.int8))
        for variant in trees.variants()
        if rarest <= np.count_nonzero(variant.genotypes) <= 2 * samples - rarest
    ]
    if chip and chip < len(found):
        found = [found[k] for k in np.sort(rng.choice(len(found), chip, replace=False))]
    calls = np.array([alleles for _, alleles in found]).reshape(len(found), samples, 2)
    for site in calls:
        site ^= rng.random(site.shape) < errors
    names = np.array([f"sample{k}" for k in range(samples)])
    return Cohort("1", np.array([position for position, _ in found]), names, calls)


_BREED = [(0, 100), (20, 500), (200, 2_000), (2_000, 10_000)]

HUMANS: dict[str, Callable[[], Cohort]] = {
    "eur-small": few_europeans,
    "eur-array": array_europeans,
    "eur-missing": array_europeans,
    "eur-seq": sequenced_europeans,
}
_held_out = partial(simulate, seed=11)  # the model's constants were chosen on other seeds
SPECIES: dict[str, Callable[[], Cohort]] = {
    "breed-chip": lambda: _held_out(_BREED, 500, 5e7, mutation=5e-10, chip=1000, errors=5e-4),
    "huge-seq": lambda: _held_out([(0, 1e6)], 200, 4e4, mutation=3e-9),
    "two-seq": lambda: _held_out([(0, 1e4)], 300, 1e6, split=2_000),
    "tiny-chip": lambda: _held_out([(0, 100)], 100, 1e8, chip=2000),
    "wide-chip": lambda: _held_out([(0, 1e5)], 300, 1e6, mutation=2e-9, chip=1500, errors=5e-4),
}
SETS = HUMANS | SPECIES


def prepared(name: str) -> tuple[Path, Cohort, Cohort]:
    """A set's unphased file, made once, with what it holds and the truth."""
    given_path, truth_path = WORK / f"{name}.vcf.gz", WORK / f"{name}.truth.vcf.gz"
    if not truth_path.exists():
        truth = SETS[name]()
        write(hide(truth, 0.05 if name == "eur-missing" else 0), given_path, phased=False)
        write(truth, truth_path, phased=True)
    return given_path, read(given_path), read(truth_path)
