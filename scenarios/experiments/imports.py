"""The user's own modules that a class of theirs imports, which its results depend on too."""

import ast
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

from scenarios.config.class_digest import OUR_PACKAGES


def with_local_imports(files: list[str]) -> list[str]:
    """The classes must have been loaded."""
    found = list(files)
    for file in found:  # which grows on the way
        if file.endswith(".py"):
            for package in _imported_packages(Path(file)):
                found += [module for module in _own_files(package) if module not in found]
    return found


def _imported_packages(path: Path) -> Iterator[str]:
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _own_files(package: str) -> list[str]:
    module = sys.modules.get(package)
    if package in (*OUR_PACKAGES, *sys.stdlib_module_names) or module is None:
        return []
    places = [*getattr(module, "__path__", [])] or [getattr(module, "__file__", None) or ""]
    installed = [Path(sysconfig.get_path(kind)) for kind in ("purelib", "platlib")]
    own = [p for p in map(Path, filter(None, places)) if not any(map(p.is_relative_to, installed))]
    files = (file for place in own for file in (place, *sorted(place.rglob("*.py"))))
    return [str(file) for file in files if file.suffix == ".py"]
