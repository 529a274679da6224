"""Canonical augmentation.

`contract` says what a family does. The kernels in `screen` and then in `rejection` find the
children to accept, and `tree` runs them.
"""
