"""Our internal packages have common names, so a user's own file can hide one."""

import sys
from importlib.util import find_spec
from pathlib import Path


def check_internal_packages() -> None:
    home = Path(__file__).resolve().parent.parent
    for name in ("scenarios", "agents", "simulator"):
        spec = sys.modules[name].__spec__ if name in sys.modules else find_spec(name)
        if spec is None:
            continue
        found = Path(spec.origin or next(iter(spec.submodule_search_locations or ()), name))
        if found.resolve() != home / name / "__init__.py":
            culprit = found.parent if found.name == "__init__.py" else found
            raise ImportError(
                f"{culprit} hides gateclosure's own package '{name}'. "
                f"Rename it, for example to my_{culprit.name}."
            )
