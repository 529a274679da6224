"""Certificates of trees, in the textbook's form and as a backend for colored forests."""

from isowrap.backends.tree._textbook import tree_certificate, tree_from_certificate

__all__ = ["tree_certificate", "tree_from_certificate"]
