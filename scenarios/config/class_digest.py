"""A hash of all that a class object does, which stands where a file would have its SHA-256.

A pickle will not do for this: its bytes change from one process to the next, and it holds only
the name of a class that can be imported.
"""

import copyreg
import dis
import sys
import sysconfig
from collections.abc import Iterator
from functools import cached_property
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any
from uuid import uuid4

import numpy as np
from pydantic import BaseModel

OUR_PACKAGES = ("gateclosure", "scenarios", "agents", "simulator")

_ATOMS = (type(None), type(...), bool, int, float, complex, str)
_DEFINED_AT_RUN_TIME = 1 << 9  # Py_TPFLAGS_HEAPTYPE
# It differs in every process, and each of SciPy's distributions holds it.
_SHARED_RANDOM_STATE = getattr(np.random.random, "__self__", None)
# Where a definition stands, and what Python and Pydantic derive from it.
_BOOKKEEPING = (
    *("__module__", "__firstlineno__", "__dict__", "__weakref__", "__slotnames__", "_abc_impl"),
    *("__annotat", "__signature__", "__pydantic_", "model_fields", "model_computed_fields"),
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__"),
    "__warningregistry__",
)


class ClassDigest:
    """The hash of a class object.

    It covers the bases, attributes, code and closures, and the globals that the code reads.

    Attributes:
        sha256: The same in every process for the same definition. If the class holds something
            that cannot be looked into, such as an open file, it is never the same twice.
        own_modules: The user's modules that were met, as opposed to installed ones.
    """

    def __init__(self, own: type) -> None:
        self.own_modules: set[ModuleType] = set()
        self._hash = sha256()
        self._seen: dict[int, tuple[int, Any]] = {}  # holds each value, so that no id is reused
        try:
            self._add(own)
        except Exception:  # an object may refuse to be taken apart with any error
            self._hash.update(uuid4().bytes)
        self.sha256 = self._hash.hexdigest()

    def _add(self, value: Any) -> None:
        if type(value) in _ATOMS:
            self._hash.update(f"{value!a},".encode())
        elif type(value) is bytes:
            self._hash.update(b"b%d:%b" % (len(value), value))
        elif id(value) in self._seen:
            self._hash.update(b"@%d," % self._seen[id(value)][0])
        else:
            if not isinstance(value, tuple | frozenset | CodeType):  # Python shares equal ones
                self._seen[id(value)] = len(self._seen), value
            self._hash.update(f"{type(value).__name__}(".encode())
            for part in self._parts(value):
                self._add(part)
            self._hash.update(b")")

    def _parts(self, value: Any) -> Any:
        if value is _SHARED_RANDOM_STATE:
            return ()
        if type(value) in (list, tuple):
            return value
        if type(value) in (dict, MappingProxyType):
            return value.items()
        if type(value) in (set, frozenset):
            return sorted(value, key=repr)
        if isinstance(value, ModuleType):
            return _attributes(value) if self._is_own(value) else _release(value)
        if isinstance(value, type | FunctionType):
            module = sys.modules.get(value.__module__)
            if module and not self._is_own(module) and _is_public(value, module):
                return value.__qualname__, *_release(module)
            return _class_parts(value) if isinstance(value, type) else _function_parts(value)
        return _object_parts(value)

    def _is_own(self, module: ModuleType) -> bool:
        if is_own := _is_users(module.__name__, getattr(module, "__file__", None)):
            self.own_modules.add(module)
        return is_own


def _is_users(module: str, file: str | None) -> bool:
    if module == "__main__" or file is None:
        return module.partition(".")[0] not in sys.stdlib_module_names
    is_installed = {"site-packages", "dist-packages"} & {*Path(file).parts}
    is_standard = Path(file).is_relative_to(sysconfig.get_path("stdlib"))
    is_compiled = Path(file).suffix in (".so", ".pyd")
    return not (is_installed or is_standard or is_compiled or _is_ours(module))


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] in OUR_PACKAGES


def _is_public(definition: type | FunctionType, module: ModuleType) -> bool:
    """False for what only bears the module's name, such as a decorator's wrapper."""
    found: Any = module
    for name in definition.__qualname__.split("."):
        found = getattr(found, name, None)
    if found is definition:
        return True
    if isinstance(definition, FunctionType):
        return definition.__globals__ is vars(module) and not definition.__closure__
    return not definition.__flags__ & _DEFINED_AT_RUN_TIME


def _release(module: ModuleType) -> tuple[str, str, bytes]:
    """An installed module, by its version and its file. A run notes our own version itself."""
    name, file = module.__name__, Path(getattr(module, "__file__", None) or "")
    if _is_ours(name):
        return name, "", b""
    package = vars(sys.modules.get(name.partition(".")[0], module))
    is_source = file.suffix == ".py" and file.is_file()
    return name, str(package.get("__version__")), file.read_bytes() if is_source else b""


def _attributes(holder: type | ModuleType) -> list[tuple[str, Any]]:
    return [item for item in vars(holder).items() if not item[0].startswith(_BOOKKEEPING)]


def _class_parts(own: type) -> Iterator[Any]:
    yield from (own.__name__, type(own), own.__bases__, *_attributes(own))
    if issubclass(own, BaseModel):
        yield [(name, list(field.__repr_args__())) for name, field in own.model_fields.items()]
        yield [field.default_factory for field in own.model_fields.values()]
        checks = own.__pydantic_decorators__
        yield [c.info for c in (checks.field_validators | checks.model_validators).values()]


def _function_parts(function: FunctionType) -> Iterator[Any]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function))
    yield [cell.cell_contents for cell in function.__closure__ or ()]
    for step in _instructions(function.__code__):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield function.__globals__.get(step.argval)
        elif step.opname == "IMPORT_NAME":
            around = function.__globals__.get("__package__")  # where a relative import looks
            yield [_users_source(module) for module in filter(None, (step.argval, around))]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _users_source(module: str) -> list[bytes]:
    """Of a package that a function imports only when it is called."""
    package = module.partition(".")[0]
    spec = None if package == "__main__" else find_spec(package)
    if spec is None:
        return []
    folders = map(Path, spec.submodule_search_locations or ())
    files = [Path(spec.origin or ""), *(f for path in folders for f in sorted(path.rglob("*.py")))]
    return [f.read_bytes() for f in files if f.suffix == ".py" and _is_users(package, str(f))]


def _object_parts(value: Any) -> Any:
    if isinstance(value, CodeType):
        counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
        names = value.co_names, value.co_varnames, value.co_freevars
        return value.co_code, value.co_consts, value.co_exceptiontable, counts, names
    if isinstance(value, property):
        return value.fget, value.fset, value.fdel
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, staticmethod | classmethod) or hasattr(type(value), "cache_info"):
        return [value.__wrapped__]
    reduce = copyreg.dispatch_table.get(type(value))
    recipe = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return getattr(value, "__module__", None), recipe
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]
