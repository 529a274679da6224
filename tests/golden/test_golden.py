"""Certificates are promised forever. See regenerate.py for what the files hold."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from golden.cases import (
    BACKENDS,
    CASES,
    DIGESTS,
    LABELINGS,
    STORED,
    certificates,
    digest,
    digests,
    load,
    public_digests,
)

import isowrap as iw
from isowrap._objects.registry import all_kinds, encode
from isowrap.errors import BackendError, FormatError


def stored(name):
    return [bytes.fromhex(text) for text in load(STORED)[name].values()]


def test_every_kind_and_backend_has_cases():
    assert {encode(x).kind for x in CASES.values()} == set(all_kinds())
    assert set(load(STORED)) == set(CASES)
    assert set(BACKENDS) == set(iw.backends._registry._BUILT_IN)


@pytest.mark.parametrize("name", CASES)
def test_stored_certificates_upgrade(name, backend):
    for certificate in stored(name):
        assert iw.upgrade_certificate(certificate) == iw.certificate(CASES[name])


@pytest.mark.parametrize("name", BACKENDS)
def test_labelings_are_those_of_their_scheme(name):
    try:
        scheme = iw.backends.get_backend(name).scheme
    except BackendError as error:
        pytest.skip(str(error))
    pinned = load(LABELINGS)
    engine = scheme.split("+")[0] + "+"
    if scheme not in pinned and any(other.startswith(engine) for other in pinned):
        check_unpinned(name)
    else:
        assert digests(name) == pinned.get(scheme), "see tests/golden/regenerate.py"


def check_unpinned(name):
    """Another version of a library may label otherwise, but must hold the same objects."""
    pinned = load(LABELINGS)[iw.backends.get_backend("native").scheme]
    for case, certificate in certificates(name).items():
        assert digest(iw.upgrade_certificate(certificate, backend="native")) == pinned[case]
        assert iw.upgrade_certificate(stored(case)[0], backend=name) == certificate


def test_another_version_of_pynauty_is_checked_too(monkeypatch):
    pytest.importorskip("pynauty")
    monkeypatch.setattr(iw.backends.get_backend("nauty"), "version", "1+pynauty-99")
    test_labelings_are_those_of_their_scheme("nauty")


@pytest.mark.parametrize("seed", ["1", "2"])
def test_hash_seed_does_not_matter(seed):
    script = "import json, cases; print(json.dumps(cases.digests('auto')))"
    output = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parent,
        env=os.environ | {"PYTHONHASHSEED": seed},
    )
    assert json.loads(output) == digests("auto")


@pytest.mark.parametrize("name", [name for name in CASES if "large" not in name])
def test_damage_is_refused_or_reads_as_an_object(name):
    whole = stored(name)[0]
    places = range(0, len(whole), 1 + len(whole) // 40)
    for damaged in [whole + b"\0", *(whole[:place] for place in places)]:
        with pytest.raises(FormatError):
            iw.upgrade_certificate(damaged)
    for place in places:
        try:
            x = iw._labeling.framing.decode(
                whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
            )
        except FormatError:
            continue
        assert encode(x).kind == encode(CASES[name]).kind


def test_newer_format_is_named():
    with pytest.raises(FormatError, match="format 2, which needs a newer isowrap"):
        iw.upgrade_certificate(b"IW\x02")


def test_digests_never_change():
    pinned = load(DIGESTS)
    assert public_digests() == pinned, "regenerate.py adds new cases, and changes no old one"
    assert iw.digests([CASES[name] for name in pinned]).tolist() == list(pinned.values())
    # The file agrees with the definition, by way of the one that pins the certificates.
    assert all(load(LABELINGS)["stable/1"][name] == pinned[name][:16] for name in pinned)
