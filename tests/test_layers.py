"""What `lint-imports` cannot see: the size of folders, and uses of private attributes."""

import ast
from pathlib import Path

import isowrap

SOURCE = Path(isowrap.__file__).parent
# Those of named tuples, and those of other libraries that offer no other way.
FOREIGN = {"_repr_png_", "_replace", "_fields", "_make", "_asdict"}
FOREIGN |= {"_adj", "_node", "_exit", "_final_module", "_processes", "_result_queue", "_writer"}
FOREIGN |= {"_is_owned"}


def is_own(node):
    return ast.unparse(node.value) in ("self", "cls", "super()")


def test_private_attributes_stay_in_their_module():
    strays = []
    for path in SOURCE.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        uses = [n for n in nodes if isinstance(n, ast.Attribute) and n.attr.startswith("_")]
        known = FOREIGN | {node.attr for node in uses if is_own(node) or node.attr.endswith("__")}
        known |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        known |= {node.id for node in nodes if isinstance(node, ast.Name)}
        strays += [f"{path.name}:{n.lineno} {n.attr}" for n in uses if n.attr not in known]
    assert not strays, "\n".join(strays)


def test_no_folder_is_crowded():
    for folder in (path.parent for path in SOURCE.rglob("__init__.py")):
        modules = [
            *folder.glob("[!_]*.py"),
            *folder.glob("_[!_]*.py"),
            *folder.glob("*/__init__.py"),
        ]
        assert len(modules) <= 18, folder
