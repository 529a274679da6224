"""Molecules: their formulas and their isomers."""
