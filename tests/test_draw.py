import html
import itertools
import json
import re
import shutil
import subprocess

import networkx as nx
import numpy as np
import pytest

import isowrap as iw
from isowrap import draw
from isowrap import generate as gen
from isowrap.draw import _algorithms, _layout
from isowrap.errors import InputError, LimitError
from isowrap.generate._search.search import plan_of

agg = pytest.importorskip("matplotlib.backends.backend_agg")

EXAMPLE = nx.cycle_graph(8)
EXAMPLE.add_edges_from([(0, 3), (1, 4), (2, 6), (5, 7)])
AWKWARD = nx.path_graph(["$\\nope$", "a very long name for a vertex", ("x", 1), "two\nlines"])
TANGLE = iw.Graph(3, [(0, 1), (1, 0), (1, 2), (1, 2), (2, 2)], "aab", [1, 2, "x", 2.5, 3], True)
OBJECTS = [
    TANGLE,
    iw.Graph(0),
    iw.SetSystem(["ab", "bc", ""], "abcd", block_colors="xxy"),
    iw.SetSystem([]),
    iw.Matrix([[1, "a"], [0, 2.5]]),
    iw.Code(["000", "011", "101"]),
    iw.LinearCode([[1, 1, 2]], 3),
    iw.Hadamard(["++", "+-"]),
    iw.LatinSquare(["ab", "ba"]),
    iw.Structure({("a", "b"), ("b", "c")}, "abc"),
]
SQUARE = nx.cycle_graph(4)
DIVISORS = nx.DiGraph(
    (a, b) for a, b in itertools.combinations([1, 2, 3, 4, 6, 12], 2) if b % a == 0
)


def matchings(graph, **options):
    return gen.covers({frozenset(edge): edge for edge in graph.edges}, graph, **options)


PICTURES = {
    "posets": lambda: draw.gallery(gen.posets(3)),
    "strips": lambda: draw.gallery(list(gen.colorings(SQUARE, 2))),
    "encoded cover": lambda: draw.encoding(next(iter(matchings(SQUARE)))),
    "orbits": lambda: draw.graph(nx.petersen_graph(), "orbits"),
    "many cells": lambda: draw.graph(nx.path_graph(12), [[v] for v in range(12)]),
    "awkward names": lambda: draw.graph(AWKWARD),
    "given points": lambda: draw.graph(EXAMPLE, pos=nx.circular_layout(EXAMPLE)),
    "isomorphic": lambda: draw.isomorphism(AWKWARD, nx.path_graph(4)),
    "different": lambda: draw.isomorphism(TANGLE, OBJECTS[4]),
    "refinement": lambda: draw.refinement(EXAMPLE, [[0], range(1, 8)]),
    "cert1": lambda: draw.search_tree(EXAMPLE, "cert1"),
    "cert2": lambda: draw.search_tree(nx.cycle_graph(12)),
    "tree": lambda: draw.tree_labels(nx.random_labeled_tree(14, seed=1)),
    "gallery": lambda: draw.gallery(OBJECTS, titles=map(repr, OBJECTS)),
    "empty gallery": lambda: draw.gallery([]),
    **{f"encoding {x!r}": lambda x=x: draw.encoding(x) for x in OBJECTS},
    **{
        method: lambda method=method: draw.generation_tree(gen.matrices(2, 3, method=method))
        for method in ("augmentation", "orderly", "classical")
    },
}


def words(figure):
    return [text.get_text() for text in figure.axes[0].texts]


@pytest.mark.parametrize("name", PICTURES)
def test_labels_neither_overlap_nor_leave_the_picture(name):
    figure = PICTURES[name]()
    renderer = agg.FigureCanvasAgg(figure).get_renderer()
    texts = [text for text in figure.axes[0].texts if text.get_text()]
    boxes = [text.get_window_extent(renderer) for text in texts]
    assert all(figure.bbox.count_contains(box.get_points()) == 2 for box in boxes)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(("method", "nodes"), [("cert1", 55), ("cert2", 16)])
def test_search_tree_shows_every_node(method, nodes):
    shown = words(draw.search_tree(EXAMPLE, method))
    assert sum("|" in word or word == "01234567" for word in shown) == nodes
    assert any("skip" in word for word in shown) == (method == "cert2")


def test_steps_are_those_of_the_algorithms():
    assert words(draw.refinement(EXAMPLE, [[0], range(1, 8)]))[-5:] == ["0", "24", "56", "7", "13"]
    assert words(draw.tree_labels(nx.star_graph(3)))[-1] == "certificate 00101011"
    assert "the first 3" in words(draw.gallery(gen.graphs(5), limit=3))


def points_of(graph):
    graph = iw.Graph.from_networkx(graph)
    return _layout.layout(graph.n, graph.edge_array) @ (1, 1j), graph.edge_array.tolist()


def crossings(z, edges):
    def parts(edge, other):
        a, b = z[edge]
        return np.prod(((z[other] - a) / (b - a)).imag) < -1e-9

    return sum(parts(e, f) and parts(f, e) for e, f in itertools.combinations(edges, 2))


@pytest.mark.parametrize(
    ("graph", "turns", "most"),
    [
        (nx.petersen_graph(), 5, 5),
        (nx.cubical_graph(), 4, 0),
        (nx.complete_bipartite_graph(3, 3), 6, 3),
        (nx.heawood_graph(), 7, 14),
        (nx.dodecahedral_graph(), 5, 0),
        (nx.pappus_graph(), 6, 9),
        (nx.desargues_graph(), 10, 20),
        (nx.moebius_kantor_graph(), 8, 16),
        (nx.frucht_graph(), 1, 0),
        (nx.random_labeled_tree(40, seed=1), 1, 0),
        (nx.disjoint_union(nx.wheel_graph(5), nx.empty_graph(3)), 1, 0),
    ],
)
def test_layouts_are_symmetric_and_clear(graph, turns, most):
    z, edges = points_of(graph)
    turned = (z - z.mean()) * np.exp(2j * np.pi / turns) + z.mean()
    image = np.abs(turned[:, None] - z).argmin(axis=1)
    assert np.allclose(z[image], turned)
    assert {frozenset(image[edge]) for edge in edges} == set(map(frozenset, edges))
    assert crossings(z, edges) <= most
    for edge in edges:
        assert np.abs(np.delete(z, edge)[:, None] - np.linspace(*z[edge], 99)).min() > 0.08


def test_a_layout_does_not_depend_on_the_generators(monkeypatch):
    def other_generators(graph, backend):
        return iw.groups.PermutationGroup(list(iw.automorphism_group(graph))[::-7], graph.n)

    before, _ = points_of(nx.petersen_graph())
    _layout._connected.cache_clear()
    monkeypatch.setattr(_layout, "automorphism_group", other_generators)
    assert (points_of(nx.petersen_graph())[0] == before).all()


def lines(figure):
    """Each line as the words nearest to its two ends, the lower end first."""
    texts = figure.axes[0].texts
    places = np.array([text.get_position() for text in texts])
    return sorted(
        tuple(texts[np.hypot(*(places - end).T).argmin()].get_text() for end in ends)
        for line in figure.axes[0].lines
        for ends in [sorted(line.get_xydata()[[0, -1]], key=lambda end: -end[1])]
    )


def test_posets_are_hasse_diagrams():
    covers = nx.transitive_reduction(DIVISORS)
    wanted = sorted((str(a), str(b)) for a, b in covers.edges)
    reflexive = nx.transitive_closure(DIVISORS, reflexive=True)
    for figure in draw.graph(DIVISORS), draw.graph(reflexive), draw.graph(covers, hasse=True):
        assert lines(figure) == wanted
        assert "Hasse diagram" in words(figure)
    assert len(lines(draw.graph(DIVISORS, hasse=False))) == len(DIVISORS.edges)
    assert "Hasse diagram" not in words(draw.graph(covers))
    assert "Hasse diagrams" in words(draw.gallery(gen.posets(3)))
    assert not words(draw.gallery(gen.tournaments(3)))
    assert words(draw.generation_tree(gen.posets(3)))[-1].startswith("Hasse diagrams")


def test_a_hasse_diagram_keeps_the_colors_of_its_arcs():
    chain = iw.Graph(3, [(0, 2), (1, 2), (0, 1)], edge_colors="xyz", directed=True)
    texts = draw.graph(chain, hasse=True).axes[0].texts
    downwards = sorted(texts, key=lambda text: text.get_position()[1])
    assert [text.get_text() for text in downwards] == ["2", "y", "1", "z", "0", "Hasse diagram"]


def test_long_names_of_helpers_are_in_the_key():
    shown = words(draw.encoding(iw.Code(["0" * 14, "0" * 13 + "1"])))
    assert {"h0", "h1", "h0 is " + "0" * 14, "h1 is " + "0" * 13 + "1"} <= set(shown)


def test_covers_that_are_compared_afterwards_say_so():
    pairs = {x: x for x in map(frozenset, itertools.combinations(range(6), 2))}
    swap = iw.groups.PermutationGroup("(0,1)(2,3)(4,5)", 6)
    search = gen.covers(pairs, iw.groups.symmetric_group(6), fixed_by=swap)
    whole = {x.reason: x.child for x in _algorithms._covers(plan_of(search)) if len(x.child) == 3}
    assert [whole["accepted"]] == list(search)
    assert words(draw.generation_tree(search))[-1] == "✗a: rejected, isomorphic to another cover"


@pytest.mark.parametrize(
    ("x", "edges"),
    [
        (iw.SetSystem(["ab", "ab", "c"]), "a B0, b B0, c B2"),
        (iw.Code(["01"]), "0:0 01, 1:1 01, 0:0 0:*, 0:1 0:*, 1:0 1:*, 1:1 1:*"),
        (iw.LatinSquare(["a"]), "r0 r0c0, c0 r0c0, sa r0c0"),
        (iw.Graph(2, [(0, 1)], directed=True), "0 1, 0 0/1, 0/1 1/0, 1/0 1"),
        (iw.Structure({frozenset("ab")}, "ab"), "a {a,b}, b {a,b}, {a,b} {{a,b}}"),
        (iw.Matrix([[1]], transpose=True), "r0 rows, c0 columns"),
        (iw.LatinSquare([[0]], equivalence="isomorphism"), "0 c0, 0 s0, 0 r0c0, c0 r0c0, s0 r0c0"),
    ],
)
def test_helpers_have_their_names(x, edges):
    assert sorted(map(sorted, lines(draw.encoding(x)))) == sorted(
        sorted(edge.split()) for edge in edges.split(", ")
    )


def test_only_bonds_are_named_as_bonds():
    pytest.importorskip("rdkit")
    shown = words(draw.encoding(iw.Molecule("F[C@H](Cl)C=O")))
    assert [word for word in shown if re.fullmatch(r"\d~\d", word)] == ["3~4"]


def test_pictures_fit_given_axes():
    figure = agg.FigureCanvasAgg().figure
    axes = figure.subplots(2, 2).ravel()
    assert draw.graph(AWKWARD, ax=axes[0]) is figure
    draw.isomorphism(SQUARE, SQUARE, ax=axes[1])
    draw.encoding(OBJECTS[2], ax=axes[2])
    draw.search_tree(SQUARE, ax=axes[3])
    figure.set_size_inches(5, 4)
    figure.canvas.draw()
    for ax in axes:
        boxes = [text.get_window_extent() for text in ax.texts]
        assert boxes
        assert all(ax.bbox.count_contains(box.get_points()) == 2 for box in boxes)
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_colorings_and_covers_are_drawn_on_their_graph():
    search = gen.colorings(SQUARE, 2)
    for figure in draw.gallery(search), draw.gallery(list(search), on=SQUARE):
        fills = [patch.get_facecolor() for patch in figure.axes[0].patches]
        assert [int(fill != fills[0]) for fill in fills] == [x[v] for x in search for v in SQUARE]
    marked = draw.gallery(matchings(nx.cubical_graph())).axes[0].lines
    assert sorted(line.get_linewidth() for line in marked) == [1] * 24 + [3] * 8


@pytest.mark.parametrize(
    "search",
    [
        gen.colorings(SQUARE, 2),
        gen.colorings(SQUARE, 3, [2, 1, 1], prune=lambda x: x[0] != 2 if x else True),
        gen.colorings(SQUARE, 2, where=lambda x: x[1]),
        matchings(nx.cubical_graph()),
        matchings(nx.cubical_graph(), fixed_by=iw.groups.PermutationGroup([], 8)),
        matchings(nx.path_graph(8), times=(0, 1), size="max"),
        matchings(nx.path_graph(13), times=(0, 1), size=2),
    ],
)
def test_generation_trees_end_in_the_results(search):
    verdicts = _algorithms._covers if "covers" in repr(search) else _algorithms._colorings
    results = [tuple(x.items()) if isinstance(x, dict) else x for x in search]
    accepted = [x.child for x in verdicts(plan_of(search)) if x.accepted]
    assert sorted(x for x in map(repr, accepted) if x in map(repr, results)) == sorted(
        map(repr, results)
    )
    assert sum(len(x) == len(results[0]) for x in accepted) == len(results)
    if len(accepted) < 20:
        assert "framed in black: accepted" in words(draw.generation_tree(search))


@pytest.mark.parametrize("x", [TANGLE, *OBJECTS[2:3], *OBJECTS[4:]])
def test_search_tree_takes_any_object(x):
    shown = words(draw.search_tree(x, known=iw.automorphism_group(x).generators))
    assert shown[0].startswith("CERT2")
    assert not any("an automorphism" in word for word in shown)  # all were known


DRIVER = """<div id="cell"></div><pre id="seen"></pre><script>
cell.innerHTML = %s;  // as Jupyter does it
onload = () => {
  const shown = (box, tag) =>
    [...box.querySelectorAll(tag)].filter(x => x.getClientRects().length);
  seen.textContent = JSON.stringify([...document.querySelectorAll('.isowrap-steps')].map(box => {
    const slider = box.querySelector('input'), steps = [];
    const look = () => steps.push(shown(box, 'text').map(x => x.textContent));
    for (let i = 0; i <= slider.max; i++) { look(); box.querySelectorAll('button')[1].click(); }
    slider.value = 1; slider.dispatchEvent(new Event('input')); look();
    box.querySelector('button').click(); look();
    return [shown(box.parentNode, 'img').length, steps];
  }));
};</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_sliders_work_in_a_browser(tmp_path):
    page = tmp_path / "page.html"
    draw.refinement(EXAMPLE, [[0], range(1, 8)], slider=True).savefig(page)
    cell = draw.search_tree(EXAMPLE, slider=True)._repr_html_()
    cell += draw.refinement(nx.path_graph(["<b>", "&", '"']), slider=True)._repr_html_()
    page.write_text(page.read_text("utf-8") + DRIVER % json.dumps(cell), "utf-8")
    options = "--headless --no-sandbox --disable-gpu --disable-background-networking --dump-dom"
    command = ["chromium", *options.split(), f"--user-data-dir={tmp_path}/profile", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, timeout=120, check=True).stdout.decode()
    seen = json.loads(html.unescape(re.search('<pre id="seen">(.*?)</pre>', dom)[1]))
    for stills, steps in seen:
        assert not stills
        assert steps[-2:] == [steps[1], steps[0]]
    refined, searched, awkward = (steps[:-2] for _, steps in seen)
    assert {"start", "1234567"} <= set(refined[0])
    assert {"24", "56", "13"} <= set(refined[-1])
    assert "start" not in refined[-1]
    assert "individualize 0, and refine" in searched[1]
    assert [sum("|" in word for word in searched[i]) for i in (0, 1, -1)] == [0, 1, 15]
    assert "<b>" in awkward[0]


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(LimitError, match="at most 250 steps"):
        draw.search_tree(nx.empty_graph(12), "cert1")
    with pytest.raises(LimitError, match="at most 200 vertices"):
        draw.graph(nx.path_graph(1000))
    with pytest.raises(InputError, match="each vertex of the graph exactly once"):
        draw.graph(EXAMPLE, [[0, 1]])
    with pytest.raises(InputError, match="needs a graph"):
        draw.refinement(OBJECTS[2])
    for message, call in {
        "without cycles": lambda: draw.graph(nx.cycle_graph(3, nx.DiGraph), hasse=True),
        "one matplotlib Axes": lambda: draw.graph(SQUARE, ax=[]),
        "no vertex of the graph": lambda: draw.gallery([{9: 0}], on=SQUARE),
        "values are 0, 1, 2": lambda: draw.gallery([{0: "red"}]),
        "only for colorings": lambda: draw.gallery([SQUARE], on=SQUARE),
        "not an automorphism": lambda: draw.search_tree(TANGLE, known=[[1, 0, 2]]),
        "without .part": lambda: draw.generation_tree(matchings(SQUARE).part(0, 2)),
        "slider=True": lambda: draw.graph(SQUARE).savefig("x.html"),
    }.items():
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.parametrize("point", [(0, 1, 2), (0, float("nan")), 3, ("a", "b")])
def test_a_position_must_be_a_point_of_the_plane(point):
    with pytest.raises(InputError, match="two finite numbers for 1"):
        draw.graph(nx.path_graph(2), pos={0: (0, 0), 1: point})


def test_a_gallery_needs_a_collection():
    with pytest.raises(iw.IsowrapError, match="must be a collection"):
        draw.gallery(3)
