"""The HTML report, and each of its figures as a function that returns a matplotlib figure."""

from haplomesc.report.association import plot_association, plot_effects
from haplomesc.report.haplotypes import plot_haplotypes
from haplomesc.report.ld import plot_ld
from haplomesc.report.network import plot_network
from haplomesc.report.page import write_report
from haplomesc.report.tracks import plot_confidence, plot_covers

__all__ = [
    "plot_association",
    "plot_confidence",
    "plot_covers",
    "plot_effects",
    "plot_haplotypes",
    "plot_ld",
    "plot_network",
    "write_report",
]
