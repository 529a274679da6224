"""Stages chain without a change to any engine: graphs, then vertex colors, then multiplicities."""

import subprocess
from itertools import combinations, product
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest

from isowrap.backends import get_backend
from isowrap.generate._engines.assignment import stage
from isowrap.generate._families.graphs.simple import graph_source
from isowrap.generate._masks.rows import NodeSymmetries
from isowrap.generate._search.search import Search, plan_of
from isowrap.generate._search.stages import StagedTree
from isowrap.generate._search.tree import Family


@stage.rules
class Valence(NamedTuple):
    """No vertex has more edges than this, counted with their multiplicities."""

    most: int

    def admits_start(self, walk, site):
        for vertex in (walk.tails[site], walk.heads[site]):
            degree = 0
            for edge in range(site + 1):
                if walk.tails[edge] == vertex or walk.heads[edge] == vertex:
                    degree += walk.values[edge] + 1
            if degree > self.most:
                return False
        return True


def colored_multigraphs(n, colors, most, valence):
    graphs = graph_source(n, NodeSymmetries(get_backend()), connected=True)
    pairs = np.array(list(combinations(range(n), 2)))
    coloring = stage.AssignmentStage(stage.vertex_sites(n), colors, kept=n)
    multiplying = stage.AssignmentStage(
        stage.edge_sites(n, pairs), most, lowest=1, kept=coloring.width, rules=Valence(valence)
    )
    return Search(StagedTree(graphs, [coloring, multiplying]), Family("colored multigraphs"))


@pytest.mark.parametrize("sizes", [(4, 3, 3, 9), (5, 2, 3, 4), (6, 2, 2, 4)])
def test_three_stages_agree_with_the_pipe_of_nauty(sizes, nauty_tool):
    n, colors, most, valence = sizes
    geng, vcolg, multig = map(nauty_tool, ["geng", "vcolg", "multig"])
    lines = subprocess.check_output([geng, "-cq", str(n)])
    lines = subprocess.check_output([vcolg, "-qT", f"-m{colors}"], input=lines)
    lines = subprocess.check_output([multig, "-qTV", f"-m{most}", f"-D{valence}"], input=lines)
    search = colored_multigraphs(*sizes)
    assert search.count() == len(lines.splitlines())
    assert sum(search.part(i, 3).count() for i in range(3)) == search.count()


def test_the_orders_under_rules_account_for_every_labeled_object():
    pairs, labeled = list(combinations(range(4), 2)), 0
    for copies in product(range(3), repeat=len(pairs)):
        G = nx.MultiGraph([pair for pair, k in zip(pairs, copies, strict=True) for _ in range(k)])
        labeled += len(G) == 4 and nx.is_connected(G) and max(d for _, d in G.degree) <= 4
    tree = plan_of(colored_multigraphs(4, 2, 2, 4)).tree
    walk = tree.walk_with_orders(0, tree.roots())
    assert sum(sum(24 // orders) for results, orders in walk if len(results)) == 2**4 * labeled
