"""Running haplomesc and its peers, from Debian's packages, on two threads each; and scoring."""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from datasets import Cohort, read

PEERS = ("beagle", "shapeit4", "eagle")


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float


def measure(command: Sequence[object]) -> Usage:
    """The whole process's wall time and peak memory."""
    timed = ["/usr/bin/time", "--format", "%e %M", *map(str, command)]
    done = subprocess.run(timed, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout[-500:]}{done.stderr[-500:]}")
    seconds, kilobytes = done.stderr.split()[-2:]
    return Usage(float(seconds), float(kilobytes) / 1024)


def _command(phaser: str, given: Path, contig: str, scratch: Path) -> tuple[list[object], Path]:
    out = scratch / "out.vcf.gz"
    if phaser == "beagle":
        java = ["java", "-Xmx12g", "-jar", "/usr/share/beagle/beagle.jar"]
        return [*java, f"gt={given}", f"out={scratch / 'out'}", "nthreads=2"], out
    if phaser == "shapeit4":
        files = ["--input", given, "--output", out, "--region", contig]
        return ["shapeit4", *files, "--thread", 2, *["--sequencing"] * ("seq" in given.name)], out
    if phaser == "eagle":
        flat = scratch / "flat.map"
        header = "chr position COMBINED_rate(cM/Mb) Genetic_Map(cM)"
        flat.write_text(f"{header}\n{contig} 0 1 0\n{contig} 500000000 1 500\n")
        files = ["--vcf", given, "--geneticMapFile", flat, "--outPrefix", scratch / "out"]
        return ["bio-eagle", *files, "--numThreads", 2], out
    ours = [sys.executable, "-m", "haplomesc", "phase", given, "--out", scratch / "out"]
    return [*ours, "--threads", 2, "--impute"], scratch / "out" / "phased.vcf.gz"


def run(phaser: str, given: Path, contig: str, *options: object) -> tuple[Cohort, Usage]:
    """What ``phaser`` (haplomesc, or one of PEERS) makes of a file."""
    with tempfile.TemporaryDirectory() as scratch:
        command, out = _command(phaser, given, contig, Path(scratch))
        usage = measure([*command, *options])
        return read(out), usage


def switches(truth: np.ndarray, found: np.ndarray) -> np.ndarray:
    """For each two neighbouring heterozygous calls of a sample, whether their phase is wrong.

    Both are sites x samples x 2; calls that are missing in ``truth`` are passed over.
    """
    scored = ((truth[..., 0] != truth[..., 1]) & (truth >= 0).all(2)).T
    agrees, samples = (truth[..., 0] == found[..., 0]).T[scored], np.nonzero(scored)[0]
    return (agrees[1:] != agrees[:-1])[samples[1:] == samples[:-1]]


def switch_error(truth: np.ndarray, found: np.ndarray) -> float:
    return float(switches(truth, found).mean())


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def table(*heads: object) -> None:
    """Start a Markdown table."""
    print()
    row(*heads)
    print("|---" * len(heads) + "|")
