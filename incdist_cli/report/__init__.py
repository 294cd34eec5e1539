"""Runs as people read them. Everything here works from a run folder alone.

Python gives this package the name `incdist_cli.report` once it is imported, which is also that of the API's function.
So it can be called, and then it is that function: see `help(incdist_cli.api.report)`.
"""

import importlib
import sys
from types import ModuleType
from typing import Any


class _Callable(ModuleType):
    @property
    def __wrapped__(self) -> Any:
        return importlib.import_module("incdist_cli.api").report

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.__wrapped__(*arguments, **options)


sys.modules[__name__].__class__ = _Callable
