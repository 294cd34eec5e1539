"""Serve the old import paths that `moved` lists. Nothing is imported until a script asks for it."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from incdist_cli.legacy.moved import MOVED

_ROOT = "incdist_cli."
_WITH_MOVED_NAMES = {path.partition(":")[0] for path in MOVED if ":" in path}
_replaced: dict[tuple[ModuleType, str], Any] = {}


def _home(old: str) -> str | None:
    """The module that took the place of an old one, by its own entry or by its package's."""
    package, _, module = old.rpartition(".")
    return MOVED.get(old) or (f"{MOVED[package]}.{module}" if package in MOVED else None)


def _locate(old: str, name: str) -> tuple[ModuleType, str]:
    """The module that now holds a name, and what it is called there."""
    if not (entry := MOVED.get(f"{old}:{name}") or _home(old)):
        raise AttributeError(f"module '{_ROOT}{old}' has no attribute '{name}'")
    module, _, renamed = entry.partition(":")
    return importlib.import_module(_ROOT + module), renamed or name


class _OldModule(ModuleType):
    """Reads and writes go to where each name now lives."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return dir(self)
        if name.startswith("__"):
            raise AttributeError(name)
        if f"{self._old}.{name}" in MOVED:
            return importlib.import_module(f"{self.__name__}.{name}")
        found = getattr(*_locate(self._old, name))
        if isinstance(found, ModuleType) and found.__name__ == f"{_ROOT}{_home(self._old)}.{name}":
            return importlib.import_module(f"{self.__name__}.{name}")  # under its old path, it has its old names too
        return found

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__") or isinstance(value, _OldModule):
            super().__setattr__(name, value)
        else:
            module, own = _locate(self._old, name)
            _replaced.setdefault((module, own), getattr(module, own, None))
            setattr(module, own, value)

    def __delattr__(self, name: str) -> None:
        """Patching libraries undo a change by deleting it, and expect the first value to show again."""
        place = _locate(self._old, name)
        setattr(*place, _replaced.pop(place))

    def __dir__(self) -> list[str]:
        moved = [path.partition(":")[2] for path in MOVED if path.startswith(f"{self._old}:")]
        return sorted({*moved, *(name for name in dir(_locate(self._old, "")[0]) if not name.startswith("_"))})

    @property
    def _old(self) -> str:
        return self.__name__.removeprefix(_ROOT)


class _WithMovedNames(SourceFileLoader):
    """For a module that is where it was, but that has lost some names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = lambda name: getattr(*_locate(self.name.removeprefix(_ROOT), name))


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith(_ROOT):
            return None
        if home := _home(old := name.removeprefix(_ROOT)):
            try:
                is_package = hasattr(importlib.import_module(_ROOT + home), "__path__")
            except ModuleNotFoundError as error:
                if error.name != _ROOT + home:
                    raise
                return None
            return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]
        if old in _WITH_MOVED_NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _WithMovedNames(name, spec.origin)
            return spec
        return None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """An old module has no code of its own."""


def install() -> None:
    sys.meta_path.insert(0, _Finder())
