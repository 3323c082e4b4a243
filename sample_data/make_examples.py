"""Make the sample table, alignment and PLINK set again: python sample_data/make_examples.py

All three hold the same simulated genotypes: 60 people at 8 SNPs of a gene of 240 bases.
"""

import random
from pathlib import Path

HERE = Path(__file__).parent
LENGTH = 240
POSITIONS = (18, 41, 77, 102, 131, 160, 198, 223)
HAPLOTYPES = ("ACGTACGT", "GCGTACAT", "GTACACGC", "ACACGTGT", "GTACGTAC")
FREQUENCIES = {"north": (45, 25, 15, 10, 5), "south": (20, 15, 35, 20, 10)}
RISK = HAPLOTYPES[2]
MISSING_SHARE = 0.02
IUPAC = {"AG": "R", "CT": "Y"}


class Person:
    def __init__(self, number: int, rng: random.Random) -> None:
        self.name = f"P{number:02}"
        self.population = "north" if number <= 30 else "south"
        pair = rng.choices(HAPLOTYPES, FREQUENCIES[self.population], k=2)
        self.sex = rng.choice((1, 2))
        self.age = rng.randint(25, 75)
        self.case = int(rng.random() < (0.2, 0.6, 0.9)[pair.count(RISK)])
        calls = ("".join(sorted(call)) for call in zip(*pair, strict=True))
        self.calls = ["" if rng.random() < MISSING_SHARE else call for call in calls]


def write(name: str, lines: list[str]) -> None:
    (HERE / name).write_bytes("".join(f"{line}\n" for line in lines).encode())


def write_table(people: list[Person]) -> None:
    lines = ["sample,population,sex,age,case," + ",".join(f"snp{at}" for at in POSITIONS)]
    for person in people:
        about = (person.name, person.population, "MF"[person.sex - 1], person.age, person.case)
        calls = ("/".join(call) or "NA" for call in person.calls)
        lines.append(",".join([*map(str, about), *calls]))
    write("gene.csv", lines)


def write_alignment(people: list[Person], rng: random.Random) -> None:
    bases, lines = rng.choices("ACGT", k=LENGTH), []
    for person in people:
        for position, call in zip(POSITIONS, person.calls, strict=True):
            bases[position - 1] = IUPAC.get(call, call[:1] or "N")
        lines += [f">{person.name}", "".join(bases)]
    write("gene.fasta", lines)


def write_plink(people: list[Person]) -> None:
    write("gene.fam", [f"{p.population} {p.name} 0 0 {p.sex} {p.case + 1}" for p in people])
    bed, bim = bytearray(b"\x6c\x1b\x01"), []
    for site, position in enumerate(POSITIONS):
        ref = HAPLOTYPES[0][site]
        (alt,) = {haplotype[site] for haplotype in HAPLOTYPES} - {ref}
        bim.append(f"1\tsnp{position}\t0\t{position}\t{alt}\t{ref}")
        fields = [{"": 1, alt * 2: 0, ref * 2: 3}.get(p.calls[site], 2) for p in people]
        for first in range(0, len(fields), 4):
            bed.append(sum(field << 2 * at for at, field in enumerate(fields[first : first + 4])))
    write("gene.bim", bim)
    (HERE / "gene.bed").write_bytes(bed)


if __name__ == "__main__":
    generator = random.Random(1)
    cohort = [Person(number, generator) for number in range(1, 61)]
    write_table(cohort)
    write_alignment(cohort, generator)
    write_plink(cohort)
