"""Genotype tables in any layout.

A grid of cells becomes a ``Sheet`` once its header is found (header), and a ``Wide`` once it is
known which way it lies (orientation, long). Then the markers are told from the traits (markers,
guesses, pairing), and their cells become calls (decode, signs). What a word can be is in words, and
what a column's title means is in titles.
"""
