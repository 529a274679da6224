import re
import runpy
import zlib
from pathlib import Path

import pytest

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")
pytest.importorskip("matplotlib")

FOLDER = Path(__file__).parents[1] / "notebooks"


@pytest.fixture(params=sorted(FOLDER.glob("*.ipynb")), ids=lambda p: p.stem)
def path(request):
    if "molecules" in request.param.stem:
        pytest.importorskip("rdkit")
    return request.param


def pictures(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    return sum("image/png" in output.get("data", {}) for output in outputs)


def test_notebook_runs_and_is_committed_with_its_pictures(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    committed = pictures(notebook)
    assert path.stat().st_size < 400_000
    client = nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}})
    assert pictures(client.execute()) == committed > 0


def test_solutions_pass_the_checks(path):
    solutions = runpy.run_path(FOLDER / "solutions.py")
    codes = re.findall(r'check\(None, \\"(\w+)\\"\)', path.read_text(encoding="utf-8"))
    answers = [solutions[f"exercise_{path.name[0]}_{i + 1}"]() for i in range(len(codes))]
    assert [f"{zlib.crc32(repr(answer).encode()):08x}" for answer in answers] == codes != []
