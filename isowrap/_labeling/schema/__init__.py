"""Schemas: users' own values, by their type annotations.

`annotations` turns a type into a tree of shapes. Each shape writes the Python that packs its values
into the tables of `_objects/facts/`, and the Python that unpacks them. `program` puts those
together once, and `schema` runs them on either side of the kernels.
"""
