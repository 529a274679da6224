"""Bring the golden files up to date: ``python tests/golden/regenerate.py``.

stored.json holds whole certificates, which every later version must read. It only ever grows.
journals.json holds half-finished journals, which every later version must resume. It only grows.
labelings.json holds digests of certificates under each scheme. New schemes and cases are added.
A scheme whose certificates have changed needs a new version; only one that was never released may
be overwritten, with --force. Run this with and without pynauty, which can change a scheme's name.
"""

import json
import sys
import tempfile
from pathlib import Path

from cases import BACKENDS, JOURNALS, LABELINGS, SEARCHES, STORED, certificates, digests, load

import isowrap as iw


def save(path, content):
    path.write_text(json.dumps(content, indent=1, sort_keys=True) + "\n")


def half_a_journal(search):
    with tempfile.TemporaryDirectory() as folder:
        search.count(journal=Path(folder, "journal"))
        lines = Path(folder, "journal").read_text().splitlines(keepends=True)
    return "".join(lines[: min(1 + len(lines) // 2, 6)])


def main(force):
    labelings = load(LABELINGS)
    for backend in set(BACKENDS) & set(iw.available_backends()):
        scheme, found = iw.backends.get_backend(backend).scheme, digests(backend)
        changed = [
            name for name, old in labelings.get(scheme, {}).items() if found.get(name) != old
        ]
        if changed and not force:
            sys.exit(f"{scheme} has changed on {', '.join(changed)}: give it a new version")
        labelings[scheme] = found
    save(LABELINGS, labelings)
    stored = load(STORED)
    for name, certificate in certificates("native").items():
        formats = stored.setdefault(name, {})
        formats.setdefault(f"format {certificate[2]}", certificate.hex())
    save(STORED, stored)
    journals = load(JOURNALS)
    for name, (search, _) in SEARCHES.items():
        for backend in ("auto", "native"):
            scheme = iw.backends.get_backend(backend).scheme
            if scheme.startswith(backend):
                journals.setdefault(name, {}).setdefault(scheme, half_a_journal(search(backend)))
    save(JOURNALS, journals)


if __name__ == "__main__":
    main("--force" in sys.argv)
