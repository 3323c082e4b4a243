"""Minimum entropy coloring and orientation, each as a minimum entropy set cover."""

from haplomesc.graphs.coloring import color
from haplomesc.graphs.orientation import orient

__all__ = ["color", "orient"]
