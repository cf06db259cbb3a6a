import ast
import json
import re
import sys
from importlib import import_module
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import gateclosure as gc

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
ALLOWED_IMPORTS = {"gateclosure", "matplotlib", "numpy", "pandas", *sys.stdlib_module_names}
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, as_version=4)


def cells(path, kind):
    return [cell for cell in read(path).cells if cell.cell_type == kind]


def test_there_are_ten_lessons():
    assert sorted(int(path.name.partition("-")[0]) for path in NOTEBOOKS) == list(range(1, 11))


@each_notebook
def test_a_lesson_opens_with_a_question(path):
    first = read(path).cells[0]
    assert first.cell_type == "markdown"
    assert re.match(r"# .+\n\n\*\*.+\?\*\*\n", first.source)


@each_notebook
def test_a_lesson_ends_with_exercises_and_their_answers(path):
    prose = "\n\n".join(cell.source for cell in cells(path, "markdown"))
    _, ending = prose.split("\n## Exercises\n")
    exercises = re.split(r"^\*\*\d\.\*\* ", ending, flags=re.MULTILINE)[1:]
    assert len(exercises) in (2, 3)
    for exercise in exercises:
        assert "<details><summary>Answer</summary>" in exercise or "\n### Answer\n" in exercise


@each_notebook
def test_a_lesson_is_stored_without_outputs(path):
    nbformat.validate(read(path))
    assert read(path).metadata.kernelspec.name == "python3"
    for cell in cells(path, "code"):
        assert (cell.outputs, cell.execution_count) == ([], None)


@each_notebook
def test_a_lesson_uses_only_the_public_api(path):
    code = "\n".join(re.sub(r"^%%writefile .*", "", cell.source) for cell in cells(path, "code"))
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            modules = [node.module] if hasattr(node, "module") else [a.name for a in node.names]
            for module in modules:
                assert module.partition(".")[0] in ALLOWED_IMPORTS
                assert "gateclosure" not in module or ast.unparse(node).endswith("closure as gc")
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            if ast.unparse(node.value) == "gc":
                assert node.attr in dir(gc)


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """The name of a kernel that runs this interpreter, whatever else is installed."""
    folder = tmp_path / "jupyter" / "kernels" / "lesson"
    folder.mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": argv, "display_name": "Lesson", "language": "python"}
    (folder / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)  # it would keep figures out of the notebook
    import_module("matplotlib.font_manager")  # its first import may write to stderr
    return folder.name


@pytest.mark.slow
@each_notebook
def test_a_lesson_runs_cleanly(path, kernel, tmp_path):
    notebook, folder = read(path), tmp_path / "work"
    folder.mkdir()
    resources = {"metadata": {"path": str(folder)}}
    NotebookClient(notebook, kernel_name=kernel, timeout=600, resources=resources).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output for output in outputs if output.output_type == "error"]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    assert not list(folder.iterdir())
    assert any("image/png" in output.get("data", {}) for output in outputs)
