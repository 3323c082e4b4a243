"""Minimum entropy set cover, after Bonchiş and Istrate. Nothing here knows of genetics."""

from haplomesc.mesc.cover import Cover
from haplomesc.mesc.instance import Instance
from haplomesc.mesc.solver import solve

__all__ = ["Cover", "Instance", "solve"]
