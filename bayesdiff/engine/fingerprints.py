"""A digest of an object's content that is the same in every Python process.

A pickle will not do: it holds a function by its name alone, so an edited function would pass for
the old one, and it orders sets by a hash that changes between processes.
"""

import copyreg
import dis
import hashlib
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property
from importlib.metadata import packages_distributions, version
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice, np.dtype)
_CLASS_BOOKKEEPING = {"__dict__", "__doc__", "__firstlineno__", "__slotnames__", "__weakref__"}
_CLASS_BOOKKEEPING |= {"_abc_impl", "__dataclass_fields__", "__dataclass_params__"}


def fingerprint(value: object, known: Mapping[int, str] | None = None) -> str:
    """Return the digest, or raise ``TypeError``. `known` has the digests of some parts, by id."""
    digest = hashlib.sha256()
    for chunk in _Walk(known or {}).chunks(value):
        digest.update(len(chunk).to_bytes(8, "little") + chunk)
    return digest.hexdigest()


@cache
def _distributions() -> Mapping[str, list[str]]:
    return packages_distributions()


@cache
def _release(package: str) -> str | None:
    """Return what identifies an installed package, or None for code that is not installed."""
    module = sys.modules.get(package)
    file = Path(getattr(module, "__file__", None) or "")
    if package in sys.stdlib_module_names:
        is_genuine = not file.parts or file.is_relative_to(sysconfig.get_path("stdlib"))
        return sys.version if is_genuine else None
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    if package == "__main__" or not (is_installed or package == "bayesdiff"):
        return None
    own = getattr(module, "__version__", None)
    number = own or [version(name) for name in _distributions().get(package, ())]
    return f"{number} {_source_digest(file)}"


def _source_digest(file: Path) -> str:
    """Digest a package's Python files: its author may reinstall it under the same version."""
    digest = hashlib.sha256()
    for source in sorted(file.parent.rglob("*.py")) if file.stem == "__init__" else [file]:
        with suppress(OSError):
            digest.update(hashlib.sha256(source.read_bytes()).digest())
    return digest.hexdigest()


def _release_of(module_name: object) -> str | None:
    return _release(str(module_name).partition(".")[0])


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes_in(constant)


def _imported_by(function: FunctionType) -> Iterator[ModuleType]:
    """Yield the modules that a function imports when it runs, whether or not it has yet."""
    for code in _codes_in(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                with suppress(ImportError):
                    yield __import__(
                        step.argval, function.__globals__, {}, names.argval, level.argval
                    )


def _name_in_library(value: object) -> str | None:
    """Name an object that a library makes once, such as SciPy's ``norm`` with its random state."""
    home = sys.modules.get(type(value).__module__)
    if home and _release_of(home.__name__) and home.__name__ != "builtins":
        return next((name for name, each in vars(home).items() if each is value), None)
    return None


def _is_data(value: object) -> bool:
    if type(value) in (tuple, list, dict):
        items: Any = value
        return all(map(_is_data, items.items() if type(value) is dict else items))
    return type(value) in _PLAIN or isinstance(value, np.generic | np.ndarray)


def _settings_in(module: ModuleType) -> dict[str, Any]:
    """Return a user's module's data and code: once it is passed around, any of it may be read."""
    return {
        name: each.__code__ if isinstance(each, FunctionType) else each
        for name, each in sorted(vars(module).items())
        if not name.startswith("__") and (_is_data(each) or isinstance(each, FunctionType))
    }


class _Walk:
    def __init__(self, known: Mapping[int, str]) -> None:
        self._known = known
        #: The ids of the objects that enclose the present one, against cycles.
        self._path: list[int] = []
        self._functions: dict[Any, int] = {}

    def chunks(self, value: Any) -> Iterator[bytes]:
        if id(value) in self._known:
            yield self._known[id(value)].encode()
        elif type(value) in _PLAIN or isinstance(value, np.dtype):
            yield repr(value).encode()
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            yield from (f"{value.dtype} {value.shape}".encode(), value.tobytes())
        elif id(value) in self._path:
            yield f"enclosing {self._path.index(id(value))}".encode()
        else:
            self._path.append(id(value))
            parts = self._parts(value)
            yield f"{type(value).__qualname__} of {len(parts)}".encode()
            for part in parts:
                yield from self.chunks(part)
            self._path.pop()

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (tuple, list):
            return list(value)
        if type(value) is dict:
            return list(value.items())
        if type(value) in (set, frozenset):
            return sorted(map(fingerprint, value))
        if isinstance(value, CodeType):
            arguments = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
            return [value.co_code, value.co_consts, value.co_names, arguments]
        if isinstance(value, ModuleType):
            return [value.__name__, _release_of(value.__name__) or _settings_in(value)]
        if isinstance(value, FunctionType | type):
            if value in self._functions:
                return [self._functions[value]]
            self._functions[value] = len(self._functions)
            return self._class(value) if isinstance(value, type) else self._function(value)
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, cached_property):
            return [value.func]
        # Numba's pickles differ in every process. Any other wrapper may hold settings of its own.
        wrapped = getattr(value, "__wrapped__", None)
        if isinstance(wrapped, FunctionType) and type(value).__module__.startswith("numba."):
            return [type(value), wrapped, getattr(value, "targetoptions", None)]
        if name := _name_in_library(value):
            return [type(value), name]
        reducer = copyreg.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [reduced, getattr(value, "__module__", None), wrapped]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _class(self, value: type) -> list[Any]:
        if release := _release_of(value.__module__):
            return [value.__module__, value.__qualname__, release]
        members = {
            name: member
            for name, member in vars(value).items()
            if name not in _CLASS_BOOKKEEPING
            and not type(member).__name__.endswith(("_descriptor", "_tuplegetter"))
        }
        return [value.__qualname__, value.__bases__, members]

    def _function(self, value: FunctionType) -> list[Any]:
        """Return the code and all that it can see: defaults, closure, globals and their parts."""
        closure = []
        for cell in value.__closure__ or ():
            try:
                closure.append(cell.cell_contents)
            except ValueError:
                closure.append("empty cell")
        defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).items()]
        if release := _release_of(value.__globals__.get("__name__")):
            plain = list(filter(_is_data, defaults))
            return [value.__module__, value.__qualname__, release, value.__code__, plain, closure]
        names = sorted({name for code in _codes_in(value.__code__) for name in code.co_names})
        seen = {name: value.__globals__[name] for name in names if name in value.__globals__}
        modules = [*seen.values(), *closure, *_imported_by(value)]
        members: dict[str, Any] = {}
        for module in modules:
            if isinstance(module, ModuleType) and not _release_of(module.__name__):
                used = {
                    f"{module.__name__}.{n}": vars(module)[n] for n in names if n in vars(module)
                }
                modules += [member for name, member in used.items() if name not in members]
                members |= used
        return [value.__code__, defaults, closure, seen, members, vars(value)]
