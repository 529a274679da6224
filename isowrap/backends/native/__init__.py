"""Canonical labeling in Python: the textbook CERT1 and CERT2."""

from isowrap.backends.native._certs import CertResult, cert1, cert2

__all__ = ["CertResult", "cert1", "cert2"]
