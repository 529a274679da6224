"""Labeling against pynauty, bliss and shortg, all timed in one run.

    python benchmarks/labeling.py FOLDER [--only collection networkx ...]

FOLDER holds graphs in any format that isowrap reads. If it has an expected.tsv (columns file,
group_order, orbits) or a pairs.tsv (a, b, isomorphic), the answers are checked against them.
"""

import argparse
import csv
import statistics
import subprocess
import sys
import time
from pathlib import Path

import _peers
import _workloads

import isowrap as iw

LIMIT = 5.0
PEER_LIMIT = 15.0


def table(*header):
    print(f"\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def seconds(run):
    return "gave up" if run is None else f"{run[0]:.3f}"


def read_tsv(path):
    return (
        list(csv.DictReader(path.read_text().splitlines(), delimiter="\t")) if path.exists() else []
    )


def warm_up():
    """Load or compile the kernels, as a process that labels large graphs soon has."""
    iw.certificate(_workloads.large("path", 300_000))
    iw.certificate(_workloads.large("random tree", 300_000))
    iw.certificate(iw.Graph(100_000, [(v, (v + 1) % 100_000) for v in range(100_000)]))


def collection(folder):
    warm_up()
    table("collection, 5 s each", "finished", "wrong", "seconds on those finished", "gave up on")
    for name in ("auto", "pynauty", "bliss"):
        label_collection(folder, name)
    command = [sys.executable, __file__, str(folder), "--bare"]
    subprocess.run(command, check=True)


def label_collection(folder, name):
    expected = {entry["file"]: entry for entry in read_tsv(folder / "expected.tsv")}
    files = list(expected) or sorted(
        str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()
    )
    peer = {"pynauty": _peers.pynauty_certificate, "bliss": _peers.bliss_certificate}.get(name)

    def ours(G):
        result = iw.canonize(G, name)
        return result.certificate, result.group.order, len(result.group.orbits)

    runs = {}
    for file in files:
        G = next(iw.read(folder / file)).to_networkx()
        runs[file] = _peers.measured(lambda G=G: (peer or ours)(G), LIMIT)
    done = {file: run[1] for file, run in runs.items() if run}
    wrong = "not checked" if peer else count_wrong(done, expected, read_tsv(folder / "pairs.tsv"))
    missed = [Path(file).name for file in files if file not in done]
    total = sum(run[0] for run in runs.values() if run)
    title = "native, without pynauty and Numba" if name == "native" else name
    listed = len(missed) if peer else ", ".join(missed) or "none"
    row(title, f"{len(done)} of {len(files)}", wrong, f"{total:.1f}", listed)


def count_wrong(done, expected, pairs):
    groups = sum(
        done[file][1:] != (int(entry["group_order"]), int(entry["orbits"]))
        for file, entry in expected.items()
        if file in done
    )
    return groups + sum(
        (done[pair["a"]][0] == done[pair["b"]][0]) != (pair["isomorphic"] == "yes")
        for pair in pairs
        if pair["a"] in done and pair["b"] in done
    )


def networkx(_folder):
    warm_up()
    table("from networkx, seconds", "isowrap", "pynauty", "bliss", "isowrap / better peer")
    ratios = []
    for name, build in _workloads.NETWORKX.items():
        graphs = build()
        runs = [
            _peers.measured(lambda f=f, gs=graphs: len(list(map(f, gs))), PEER_LIMIT, repeats=3)
            for f in (iw.certificate, _peers.pynauty_certificate, _peers.bliss_certificate)
        ]
        ratios.append(runs[0][0] / min(run[0] for run in runs[1:] if run))
        row(name, *map(seconds, runs), f"{ratios[-1]:.2f}")
    row("geometric mean", "", "", "", f"{statistics.geometric_mean(ratios):.2f}")


def large(_folder):
    def timed(n, edges):
        start = time.perf_counter()
        iw.certificate(iw.Graph(n, edges))
        return time.perf_counter() - start

    def medians(name):
        # The sizes take turns, so that both meet the same state of the machine.
        inputs = [(n, _workloads.large(name, n).edge_array) for n in (100_000, 1_000_000)]
        rounds = [[timed(*graph) for graph in inputs] for _ in range(9)]
        return list(map(statistics.median, zip(*rounds, strict=True)))

    warm_up()
    table("certificate, seconds", "100,000 vertices", "1,000,000", "ratio", "peak MB")
    for name in _workloads.LARGE:
        _, (small, big), peak = _peers.measured(lambda name=name: medians(name), 600)
        row(name, f"{small:.3f}", f"{big:.3f}", f"{big / small:.1f}", f"{peak:.0f}")


def groups(_folder):
    sys.set_int_max_str_digits(0)  # igraph passes the order as text
    warm_up()
    table("exact group, seconds", "isowrap", "bliss", "isowrap / bliss")
    for name, build in _workloads.GROUPS.items():
        G = build()
        ours = _peers.measured(lambda G=G: iw.automorphism_group(G).order, PEER_LIMIT, 3)
        theirs = _peers.measured(lambda G=G: _peers.bliss_group_order(G), PEER_LIMIT, 3)
        assert theirs is None or ours[1] == theirs[1]
        ratio = f"{ours[0] / theirs[0]:.3f}" if theirs else f"under {ours[0] / PEER_LIMIT:.3f}"
        row(name, seconds(ours), seconds(theirs), ratio)


def unique(_folder):
    print(flush=True)
    subprocess.run([sys.executable, str(Path(__file__).with_name("unique.py"))], check=True)


def imports(_folder):
    def best(statement):
        times = []
        for _ in range(9):
            start = time.perf_counter()
            subprocess.run([sys.executable, "-c", statement], check=True)
            times.append(time.perf_counter() - start)
        return min(times)

    table("new process", "seconds", "ratio to `import numpy`")
    base = best("import numpy")
    for statement in ("import isowrap", "from isowrap import certificate"):
        own = best(statement)
        row(f"`{statement}`", f"{own:.3f}", f"{own / base:.2f}")


def main():
    parts = {f.__name__: f for f in (collection, networkx, large, groups, unique, imports)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--bare", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.bare:
        sys.modules.update(pynauty=None, numba=None)
        label_collection(options.folder, "native")
        return
    for name in options.only:
        parts[name](options.folder)


if __name__ == "__main__":
    main()
