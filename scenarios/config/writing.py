"""A scenario's table as the text of a file."""

from typing import Any

import tomli_w

from scenarios.config.loading import without_objects


def as_toml(table: dict[str, Any]) -> str:
    """A name stands for each class or DataFrame that was given as an object."""
    return tomli_w.dumps(_without_none(without_objects(table)[0]))


def _without_none(node: Any) -> Any:
    """TOML leaves such a key out."""
    if isinstance(node, dict):
        return {key: _without_none(inner) for key, inner in node.items() if inner is not None}
    return [*map(_without_none, node)] if isinstance(node, list) else node
