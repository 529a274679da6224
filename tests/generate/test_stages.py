"""Stages chain without a change to any engine: graphs, then vertex colors, then multiplicities."""

import subprocess
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pytest

from isowrap.backends import get_backend
from isowrap.generate._engines.assignment import stage
from isowrap.generate._families.graphs.simple import graph_source
from isowrap.generate._masks.rows import NodeSymmetries
from isowrap.generate._search.search import Search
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
