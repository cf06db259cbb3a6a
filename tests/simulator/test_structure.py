"""The engine knows markets only by their interface, and the code says what its classes are."""

import ast
import re
from pathlib import Path

import gateclosure as gc

ROOT = Path(gc.__file__).parents[1]
ENGINE = [p for p in ROOT.glob("simulator/**/*.py") if ROOT / "simulator/markets" not in p.parents]


def files_with(pattern, files):
    assert files
    return [p.name for p in files if re.search(pattern, p.read_text("utf-8"), re.IGNORECASE)]


def test_no_file_of_the_engine_names_preflex_or_a_kind_of_gate():
    assert files_with("preflex|GateKind", ENGINE) == []


def test_the_engine_imports_no_single_market():
    shared = "base|catalogue|column_order|sequence"
    assert files_with(rf"simulator\.markets\.(?!({shared}) )", ENGINE) == []


def test_stories_the_report_and_the_measures_do_not_name_preflex():
    folders = (
        "gateclosure/stories",
        "gateclosure/reports",
        "gateclosure/labels",
        "scenarios/experiments",
    )
    assert files_with("preflex", [p for f in folders for p in ROOT.glob(f"{f}/*.py")]) == []


def test_every_class_says_what_it_is():
    bare = [
        f"{path.name}: {node.name}"
        for package in ("simulator", "agents", "scenarios", "gateclosure")
        for path in ROOT.glob(f"{package}/**/*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ClassDef) and not ast.get_docstring(node)
    ]
    assert bare == []
