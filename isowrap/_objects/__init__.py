"""Converters: each kind of object, and the colored graph that stands for it."""
