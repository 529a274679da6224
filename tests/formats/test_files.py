"""Encodings, compression, limits and atomic output, which all formats share."""

import contextlib
import csv
import gzip
import io
import itertools
import os
import tracemalloc

import numpy as np
import pytest

import isowrap as iw
from isowrap.errors import FormatError, InputError, LimitError

SAMPLES = {
    "graph6": ("Bw\n:An\n", None),
    "dimacs": ("p edge 3 2\nn 1 4\ne 1 2\ne 2 3\n", None),
    "dreadnaut": ("n=3 g\n0: 1\n1: 2.\n", None),
    "edgelist": ("Zoë René\nRené Åsa\nÅsa Bo\n", "graph"),
    "matrix": ("1 0 -1\n0 1 1\n", "matrix"),
    "blocks": ("0 1 2\n0 3\n\n1 2\n2 3\n", "set-system"),
    "alist": ("3 2\n2 2\n1 1 2\n2 2\n1\n2\n1 2\n1 3\n2 3\n", None),
    "gml": ('graph [\nnode [ id 1 label "é" ]\n]\n', None),
    "json": ('{"kind": "set-system",\n"blocks": [["é"]]}\n', None),
}
VARIATIONS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.encode("cp1252"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "CR CR LF": lambda text: text.replace("\n", "\r\r\n").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "trailing spaces": lambda text: text.replace("\n", " \t\n").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: f"\n \n{text}\n\n".encode(),
    "comment": lambda text: f"# made today\n{text}".encode(),
    "gzip": lambda text: gzip.compress(text[:3].encode()) + gzip.compress(text[3:].encode()),
}


class Trickle(io.BytesIO):
    """A pipe that yields a byte at a time."""

    def read1(self, size):
        return super().read1(1)


def read(data, kind=None, **options):
    return list(iw.read(io.BytesIO(data), kind, **options))


@pytest.mark.parametrize("sample", SAMPLES)
def test_variation_changes_nothing(sample):
    text, kind = SAMPLES[sample]
    expected = read(text.encode(), kind)
    assert expected
    for name, vary in VARIATIONS.items():
        assert read(vary(text), kind) == expected, name
        assert list(iw.read(Trickle(vary(text)), kind)) == expected, name
    if sample not in ("gml", "json"):
        assert read(f"Results of the second run\n{text}".encode(), kind) == expected


def test_another_code_page():
    assert read("да нет\n".encode("cp1251"), "graph", encoding="cp1251")[0].nodes == ("да", "нет")
    with pytest.raises(InputError, match="unknown encoding"):
        read(b"", encoding="zip")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(b"Bw\n" * 99, mtime=0)[:-9], "cut short"),
        (gzip.compress(b"Bw\n", mtime=0) + b"junk", "damaged"),
        (b"PK\x03\x04", "zip archive"),
        (b"p edge 1 0\n\0\0\0", "zero byte"),
        ("Bw\n".encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_unreadable_bytes(data, message):
    with pytest.raises(FormatError, match=message):
        read(data)


def test_reading_is_lazy_and_errors_name_the_file(tmp_path):
    (tmp_path / "graphs.g6").write_text("Bw\nA!\n")
    graphs = iw.read(tmp_path / "graphs.g6")
    assert next(graphs).n == 3
    with pytest.raises(FormatError, match=r"graphs\.g6, line 2"):
        next(graphs)
    with pytest.raises(FileNotFoundError):
        iw.read(tmp_path / "absent.g6")


def test_an_endless_stream_is_read_as_it_comes():
    class Endless(io.BytesIO):
        def read1(self, size):
            return b"Bw\n"

    assert len(list(itertools.islice(iw.read(Endless()), 5))) == 5


def npy_header(shape):
    stream = io.BytesIO()
    header = {"descr": "<i8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, header)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("data", "options", "limit"),
    [
        (b"p edge 60000000000 0", {}, "vertices"),
        (b":~~~~~~~~", {}, "vertices"),
        (b"~~~~~~~~", {}, "vertices"),
        (b"&~~~~~~~~", {}, "vertices"),
        (b"n=60000000000 g.", {}, "vertices"),
        (b"Graph 1, order 60000000000.", {}, "vertices"),
        (b'{"kind":"graph","n":60000000000,"edges":[]}', {}, "vertices"),
        (b'{"kind":"set-system","points":60000000000,"blocks":[]}', {}, "vertices"),
        (b"9000000 9000000\n", {"format": "alist"}, "entries"),
        (npy_header((10**10, 0)), {"kind": "matrix"}, "entries"),
        (b"[" * 9999, {"format": "json"}, "nesting"),
        (b"graph [" + b" a [" * 9999, {}, "nesting"),
        (b"<graphml>" + b"<a>" * 9999, {}, "nesting"),
        (b"Bw\n" + b"?" * 99 + b"\nBw\n", {"limits": {"line": 98}}, "line"),
        (gzip.compress(bytes(10**7), mtime=0), {"limits": {"decompressed": 10**5}}, "decompressed"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_limits_hold_before_memory_is_spent(data, options, limit):
    with pytest.raises(LimitError, match=f"limits={{'{limit}': N}}"):
        read(data, **options)
    tracemalloc.start()
    try:
        with pytest.raises(LimitError):
            read(data, **options)
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


def test_limits_can_be_raised():
    assert read(b"p edge 20000000 0", limits={"vertices": 10**8})[0].n == 20_000_000
    with pytest.raises(InputError, match="unknown limit 'nodes'"):
        read(b"", limits={"nodes": 1})


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "graphs.g6"
    path.write_text("Bw\n")
    with pytest.raises(FormatError):
        iw.write(path, [iw.Graph(1), iw.Graph(1, [(0, 0)])])
    assert (os.listdir(tmp_path), path.read_text()) == (["graphs.g6"], "Bw\n")


def test_a_file_may_replace_itself_through_a_link(tmp_path):
    path, link = tmp_path / "graphs.g6.gz", tmp_path / "link.g6.gz"
    path.write_bytes(gzip.compress(b"Bw\nBw\n", mtime=0))
    path.chmod(0o640)
    with contextlib.suppress(OSError):
        link.symlink_to(path)
    if not link.is_symlink():
        pytest.skip("this system or account cannot make symbolic links")
    iw.write(link, iw.unique(iw.read(link)))
    assert link.is_symlink()
    assert (gzip.decompress(path.read_bytes()), path.stat().st_mode & 0o777) == (b"Bw\n", 0o640)


def test_the_public_data_reads_as_it_stands(data):
    kinds = {"hadamard": "hadamard", "designs": "set-system", "latin-squares": "latin-square"}
    with open(data / "catalogues.tsv") as lines:
        for row in csv.DictReader(lines, delimiter="\t"):
            kind = (kinds | {"codes": "linear-code"}).get(row["file"].partition("/")[0])
            assert sum(1 for _ in iw.read(data / row["file"], kind)) == int(row["objects"])
    with open(data / "graphs/expected.tsv") as lines:
        for row in csv.DictReader(lines, delimiter="\t"):
            (graph,) = iw.read(data / "graphs" / row["file"])
            assert (graph.n, len(graph.edge_array)) == (int(row["vertices"]), int(row["edges"]))
    for path in data.glob("formats/*.dre"):
        twin = data / "graphs/sat-cfi" / f"{path.stem}.dmc"
        assert list(iw.read(path)) == list(iw.read(twin))
    codes = [next(iw.read(path)) for path in sorted(data.glob("codes/*.alist"))]
    assert [(code.length, code.dimension) for code in codes] == [(15, 11), (128, 64), (96, 48)]
    assert codes[0] == next(iw.read(data / "codes/BCH_15_11.gmat"))
