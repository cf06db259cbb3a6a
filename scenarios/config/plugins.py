"""Finds the class that a scenario names. This is the only way in which a scenario runs code."""

import importlib.util
import sys
from collections.abc import Mapping
from hashlib import sha256
from inspect import isabstract
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from scenarios.config.own_classes import check_settings
from scenarios.config.python_objects import names_a_class, object_at_hand
from scenarios.reading.formats.text_files import read_bytes
from simulator.common.copying import OWN_MODULE_PREFIX
from simulator.common.errors import InputError, suggest

Base = TypeVar("Base")


def own_file(name: str | type) -> str | None:
    """The file in `file.py:Class`, or None for a built-in name or a class given as an object."""
    file = name.rpartition(":")[0] if isinstance(name, str) else ""
    return file if file.endswith(".py") else None


def is_own(name: str) -> bool:
    """Whether it names a class of the user's, in a file or given as an object."""
    return bool(own_file(name)) or names_a_class(name)


def find_class(name: str, built_in: Mapping[str, type[Base]], base: type, key: str) -> type[Base]:
    """A class that was given as an object is found while its scenario is checked or built."""
    if name in built_in:
        return built_in[name]
    found = _given(name, base, key) if names_a_class(name) else _in_file(name, built_in, base, key)
    check_settings(found, base, f"{key}: {name}")
    return found


def _given(name: str, base: type, key: str) -> Any:
    if not isinstance(given := object_at_hand(name), type):
        raise InputError(f"{key}: '{name}' only stands for a class. Give the class itself.")
    if not issubclass(given, base):
        raise InputError(
            f"{key}: the class {given.__name__} does not fit here. "
            f"Derive it from gateclosure.{base.__name__}."
        )
    if isabstract(given):
        lacking = ", ".join(sorted(vars(given)["__abstractmethods__"]))
        raise InputError(f"{key}: the class {given.__name__} is not complete. Define {lacking}.")
    return given


def _in_file(name: str, built_in: Mapping[str, type], base: type, key: str) -> Any:
    if not (file := own_file(name)):
        known = f"{suggest(name, built_in)} " * bool(built_in)
        raise InputError(
            f"{key}: '{name}' is not known. {known}A class of your own is named as file.py:Class."
        )
    class_name = name.rpartition(":")[2]
    classes: dict[str, Any] = {
        found: value
        for found, value in names_in(Path(file), key).items()
        if isinstance(value, type) and issubclass(value, base) and not isabstract(value)
    }
    if class_name not in classes:
        raise InputError(
            f"{key}: {file} has no complete subclass of gateclosure.{base.__name__} named "
            f"'{class_name}'. {suggest(class_name, classes)}"
        )
    return classes[class_name]


def names_in(path: Path, key: str) -> dict[str, Any]:
    """All that a user's file defines. This runs it."""
    return vars(_load(path, key))


def is_loaded(path: Path, source: bytes) -> bool:
    """Whether this process has run that very file already."""
    return _module_name(path, source) in sys.modules


def _module_name(path: Path, source: bytes) -> str:
    return f"{OWN_MODULE_PREFIX}{sha256(bytes(path) + source).hexdigest()[:16]}"


def _load(path: Path, key: str) -> ModuleType:
    """Once for each content, so that an edit takes effect without a restart."""
    try:
        source = read_bytes(path)
    except InputError as error:
        raise InputError(f"{key}: {error}") from error
    name = _module_name(path, source)
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            mend = "Run it with Python to find the fault."
            if isinstance(error, ModuleNotFoundError):
                mend = "Install that module, or put its folder on PYTHONPATH."
            raise InputError(
                f"{key}: {path} fails when it is run ({type(error).__name__}: {error}). {mend}"
            ) from error
    return sys.modules[name]
