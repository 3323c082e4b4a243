"""Time the readers on ten million genotypes: python benchmarks/reading.py [NAME ...]

Each file is written to a temporary folder and read by a fresh process, whose start-up counts.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

SAMPLES, SITES = 1_000, 10_000
NAMES = [f"ind{number}" for number in range(SAMPLES)]
IDS = [f"rs{number}" for number in range(SITES)]
COUNTS = np.random.default_rng(0).choice(4, (SAMPLES, SITES), p=(0.49, 0.4, 0.09, 0.02))
"""Copies of G, and 3 for a missing call."""


def rows(heads: list[str], counts: np.ndarray, spellings: str, between: str) -> Iterator[str]:
    words = np.array(spellings.split(";"), object)
    return (head + between.join(words[row]) for head, row in zip(heads, counts, strict=True))


def sample_rows(spellings: str, titles: Iterable[str] = IDS) -> Iterator[str]:
    yield ",".join(["id", *titles])
    yield from rows([f"{name}," for name in NAMES], COUNTS, spellings, ",")


def sample_columns() -> Iterator[str]:
    yield "\t".join(["SNP", *NAMES])
    yield from rows([f"{id}\t" for id in IDS], COUNTS.T, "AA;AG;GG;--", "\t")


def long() -> Iterator[str]:
    yield "[Header]\n[Data]\nSNP Name\tSample ID\tAllele1 - Top\tAllele2 - Top\tGC Score"
    calls = np.array(["A\tA\t0.91", "A\tG\t0.85", "G\tG\t0.77", "-\t-\t0.00"], object)
    for name, row in zip(NAMES, COUNTS, strict=True):
        yield "\n".join(np.array(IDS, object) + f"\t{name}\t" + calls[row])


def ped() -> Iterator[str]:
    return rows([f"{name} {name} 0 0 1 1 " for name in NAMES], COUNTS, "A A;A G;G G;0 0", " ")


FILES = {
    "sample-rows": lambda: sample_rows("A/A;A/G;G/G;NA"),
    "counts": lambda: sample_rows("0;1;2;NA"),
    "two-columns": lambda: sample_rows(
        "A,A;A,G;G,G;0,0", (f"{id}_{copy}" for id in IDS for copy in "12")
    ),
    "sample-columns": sample_columns,
    "long": long,
    "ped": ped,
    "fasta": lambda: rows([f">{name}\n" for name in NAMES], COUNTS, "A;R;G;N", ""),
}
READ = f"""
import sys, haplomesc
genotypes = haplomesc.read(sys.argv[1])
assert (len(genotypes.samples), len(genotypes.sites)) == ({SAMPLES}, {SITES})
"""


def seconds(path: Path) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", READ, path], check=True)
    return time.perf_counter() - start


def main() -> None:
    print("| File | Seconds |\n|---|---|")
    for name in sys.argv[1:] or FILES:
        with tempfile.TemporaryDirectory() as folder:
            with (path := Path(folder, name)).open("w") as file:
                file.writelines(f"{line}\n" for line in FILES[name]())
            print(f"| {name} | {seconds(path):.1f} |", flush=True)


if __name__ == "__main__":
    main()
