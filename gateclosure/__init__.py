"""An agent-based simulator of sequential electricity markets.

    import gateclosure as gc

    run = gc.run(gc.load("norway"), seed=3)
    run.zones, run.positions

Everything that a program needs is named here. The other packages are internal.
"""

import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from gateclosure.shadowing import check_internal_packages

if TYPE_CHECKING:
    from gateclosure import plots as plots
    from gateclosure.api import *  # noqa: F403

# Mesa loads a progress bar that we never show. In a notebook without ipywidgets, that warns.
warnings.filterwarnings("ignore", "IProgress not found")


def __getattr__(name: str) -> Any:
    """Import the engine on first use, so that the command line starts quickly."""
    if name == "__version__":
        return import_module("importlib.metadata").version("gateclosure")
    if name == "__all__" or not name.startswith("_"):
        check_internal_packages()
        if name.isidentifier() and find_spec(f"gateclosure.{name}"):  # such as `plots`
            return import_module(f"gateclosure.{name}")
        api = import_module("gateclosure.api")
        if name == "__all__" or name in api.__all__:
            # Kept, since a user's agent looks up `gc.Order` for every order.
            return globals().setdefault(name, getattr(api, name))
    raise AttributeError(f"module 'gateclosure' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "plots"]
