"""A GraphArray from matrices and from PyTorch Geometric, against graphs built one by one."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import isowrap as iw
from isowrap.errors import InputError, UnsupportedTypeError

from_adjacency, from_pyg = iw.GraphArray.from_adjacency, iw.GraphArray.from_pyg
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def check(graphs, expected):
    assert list(graphs) == list(pickle.loads(pickle.dumps(graphs))) == expected
    assert iw.digests(graphs).tolist() == list(map(iw.digest, expected))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("values", [[1], [1, 2], [1, -0.5]])
def test_matrices_are_read_as_one_by_one(directed, values):
    rng = np.random.default_rng(1)
    sizes = rng.integers(0, 5, 20)
    is_node = np.arange(4) < sizes[:, None]
    stack = rng.choice([0, 0, *values], (20, 4, 4)) * is_node[:, None] * is_node[:, :, None]
    stack = stack if directed else np.triu(stack) + np.triu(stack, 1).swapaxes(1, 2)
    stack[::2] = stack[::2] != 0
    listed = [matrix[:n, :n] for matrix, n in zip(stack, sizes, strict=True)]
    for padded in [rng.integers(0, 2, (20, 4)), rng.integers(0, 2, (20, 4, 4))]:
        own = [row[:n].tolist() for row, n in zip(padded, sizes, strict=True)]
        labels = own if padded.ndim == 2 else [list(map(tuple, rows)) for rows in own]
        expected = [
            iw.Graph.from_adjacency(matrix, colors=colors, directed=directed)
            for matrix, colors in zip(listed, labels, strict=True)
        ]
        check(from_adjacency(stack, sizes, padded), expected)
        for colors in [padded, padded.tolist(), list(padded), padded[is_node], own]:
            assert list(from_adjacency(stack, sizes, colors, directed)) == expected
            assert list(from_adjacency(stack.tolist(), sizes, colors)) == expected
        assert list(from_adjacency(listed, colors=own)) == expected


def test_matrices_keep_their_own_types():
    listed = [np.array([[2**60 + 1]]), np.array([[0.5]]), [["a"]], np.eye(2, dtype=bool)]
    check(from_adjacency(listed), list(map(iw.Graph.from_adjacency, listed)))
    assert len(from_adjacency([])) == len(from_adjacency(np.zeros((0, 3, 3)))) == 0
    assert from_adjacency(np.zeros((2, 1, 1)), colors=["a", "b"])[1].colors == ("b",)


ZERO = [[0, 0], [0, 0]]


@pytest.mark.parametrize(
    ("second", "options", "cause"),
    [
        ([[0, 1], [1, 0]], {"sizes": [2, 1]}, r"graph 1: entry \(0, 1\) is 1, but the padding"),
        ([[0, 0], [np.nan, 0]], {}, r"graph 1: entry \(1, 0\) is nan"),
        ([[0, None], [None, 0]], {}, "graph 1: .* only the number 0"),
        ([[0, 0], [1, 0]], {"directed": False}, "graph 1: .* not symmetric"),
        ([[0, 2], [1, 0]], {"directed": False}, "graph 1: .* not symmetric"),
        (ZERO, {"sizes": [2, 3]}, "graph 1: its size is 3"),
        (ZERO, {"sizes": [2]}, "sizes must have 2 entries"),
        (ZERO, {"colors": [[1, 2], [3]]}, "graph 1 has 2 nodes"),
        (ZERO, {"colors": [[1, 2], [3, 4]], "sizes": [1, 1]}, "as many nodes as graphs"),
    ],
)
def test_bad_matrices(second, options, cause):
    for form in (list, np.array):
        with pytest.raises(InputError, match=cause):
            from_adjacency(form([ZERO, second]), **options)


def test_bad_shapes():
    with pytest.raises(InputError, match=r"graph 1: .* square"):
        from_adjacency([ZERO, np.zeros((2, 3))])
    with pytest.raises(InputError, match="square"):
        from_adjacency(np.zeros((2, 2, 3)))
    with pytest.raises(InputError, match="for one matrix"):
        from_adjacency(np.eye(2))


def test_torch_is_never_imported():
    script = "import sys, isowrap; isowrap.GraphArray.from_pyg([]); print('torch' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"False"


@pytest.fixture
def pyg():
    return pytest.importorskip("torch_geometric.data")


def data(edges, **attributes):
    import torch
    from torch_geometric.data import Data

    tensors = {k: v if k == "num_nodes" else torch.tensor(v) for k, v in attributes.items()}
    return Data(edge_index=torch.tensor(edges, dtype=torch.long).reshape(-1, 2).T, **tensors)


def in_memory(pyg, items, transform=None, base=None):
    dataset = (base or pyg.InMemoryDataset)(transform=transform)
    dataset.data, dataset.slices = dataset.collate(items)
    return dataset


def molecules():
    rng, items, expected = np.random.default_rng(2), [], []
    for n in [*rng.integers(0, 6, 20).tolist(), 2]:
        edges = [(u, v) for v in range(n) for u in range(v) if n > 2 and rng.random() < 0.4]
        x, z, bonds = rng.random((n, 2)).round(), rng.integers(0, 2, n), rng.random(len(edges))
        both = edges + [edge[::-1] for edge in edges]
        items.append(data(both, x=x, z=z, edge_attr=np.tile(bonds, 2)[:, None], y=[0]))
        colors = list(zip(map(tuple, x.tolist()), z.tolist(), strict=True))
        expected.append(iw.Graph(n, edges, colors, bonds.tolist()))
    return items, expected


def test_every_container_of_pyg(pyg):
    from torch.utils.data import Subset
    from torch_geometric.loader import DataLoader

    items, expected = molecules()
    dataset, labels = in_memory(pyg, items), (["x", "z"], "edge_attr")
    for given in [items, iter(items), pyg.Batch.from_data_list(items), DataLoader(items, 4)]:
        check(from_pyg(given, *labels), expected)
    shuffled, order = dataset.shuffle(return_perm=True)
    check(from_pyg(dataset, *labels), expected)
    check(from_pyg(shuffled[3:9], *labels), [expected[i] for i in order[3:9]])
    check(from_pyg(dataset[[-1, 4, 4]], *labels), [expected[i] for i in (-1, 4, 4)])
    check(from_pyg(dataset[:0], *labels), [])
    assert dataset._data_list is None, "a Data was built"
    check(from_pyg(Subset(dataset, [5, 1]), *labels), [expected[5], expected[1]])
    for one in [items[4], in_memory(pyg, items[4:5])]:
        check(from_pyg(one, *labels), expected[4:5])


def test_a_dataset_is_what_its_items_show(pyg):
    from torch_geometric.transforms import AddSelfLoops

    class Reversed(pyg.InMemoryDataset):
        def get(self, index):
            return super().get(self.len() - 1 - index)

    items = [data([(0, 1), (1, 0)], num_nodes=3), data([], num_nodes=1)]
    expected = [iw.Graph(3, [(0, 1)]), iw.Graph(1)]
    for given in [in_memory(pyg, items), pyg.Batch.from_data_list(items)]:
        check(from_pyg(given), expected)
    check(from_pyg(in_memory(pyg, items, base=Reversed)), expected[::-1])
    assert from_pyg(in_memory(pyg, items, AddSelfLoops()))[1] == iw.Graph(1, [(0, 0)])
    assert from_pyg(pyg.Data(num_nodes=1), edge_label="edge_attr")[0] == iw.Graph(1)
    named = [pyg.Data(num_nodes=len(word), atom=list(word)) for word in ("C", "O")]
    for given in [named, in_memory(pyg, named), pyg.Batch.from_data_list(named)]:
        check(from_pyg(given, "atom"), [iw.Graph(1, colors=[atom]) for atom in "CO"])


def test_bad_data(pyg):
    good, arc = data([], num_nodes=2, y=[0]), data([(0, 1)], num_nodes=2, y=[0])
    spilling = data([(2, 3), (3, 2)], num_nodes=2, y=[0])
    for form in [list, pyg.Batch.from_data_list, lambda items: in_memory(pyg, items)]:
        for items, options, cause in [
            ([good, arc], {}, "graph 1: .* one way only"),
            ([good, spilling, good], {}, "graph 1: .*(leaves the graph|beyond)"),
            ([good, good], {"node_label": "z"}, "no attribute 'z'; there are .*'y'"),
            ([good, good], {"node_label": "y"}, "y has the shape"),
        ]:
            with pytest.raises(InputError, match=cause):
                from_pyg(form(items), **options)
        for directed in (False, True):
            found = from_pyg(form([good, arc]), directed=directed)
            assert found[1] == iw.Graph(2, [(0, 1)], directed=directed)
    with pytest.raises(InputError, match="adj_t but no edge_index"):
        from_pyg(pyg.Data(num_nodes=2, adj_t=arc.y))
    mixed = pyg.HeteroData()
    mixed["atom"].x = arc.y
    for given in [mixed, pyg.Batch.from_data_list([mixed] * 2), in_memory(pyg, [mixed] * 2)]:
        with pytest.raises(UnsupportedTypeError, match="to_homogeneous"):
            from_pyg(given)


def test_tensors_are_matrices(pyg):
    import torch

    stack = torch.tensor([[[0, 2.0], [2, 0]], [[0, 1], [1, 0]]], requires_grad=True)
    expected = [iw.Graph(2, [(0, 1)], [0, 1], bonds) for bonds in ([2], None)]
    for form in (list, torch.clone):
        check(from_adjacency(form(stack), colors=form(torch.tensor([[0, 1]] * 2))), expected)
