"""Canonical augmentation: `contract` says what a family does, `screen` and `settle` run it."""
