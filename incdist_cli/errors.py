"""The errors that a user can cause or meet. The command line prints them without a traceback."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any


class IncdistError(Exception):
    """A run could not be finished."""

    exit_status = 1


class InputError(IncdistError):
    """The spec, the data or the command is wrong. The message gives the place, the cause and a remedy."""

    exit_status = 2


class SpecError(InputError):
    """A fault at one key of a spec. `Origin.locating` adds the file and the line."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key
        self.problem = problem

    def __reduce__(self) -> tuple[type["SpecError"], tuple[str, str]]:
        """So that it can come back from another process."""
        return SpecError, (self.key, self.problem)


class BatchError(IncdistError):
    """Some units of a batch failed. `output` has the others, and `failures` the cause for each by its name."""

    def __init__(self, message: str, output: Any = None, failures: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.output, self.failures = output, dict(failures or {})


class DryRunError(InputError):
    """Some units of a batch would fail. `text` is what the dry run says of the others."""

    def __init__(self, message: str, text: str = "") -> None:
        super().__init__(message)
        self.text = text


class Damaged(InputError):
    """A run's files do not hold what they should. Only a check of their contents raises this, never a fault of ours."""


def suggest(word: str, known: Iterable[str], most: int = 15) -> str:
    """A sentence that offers the nearest of the `known` names, or else lists them."""
    names = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), names, n=1)
    if nearest:
        return f"Did you mean '{names[nearest[0]]}'?"
    listed = list(names.values())
    more = f" and {len(listed) - most} more" if len(listed) > most else ""
    return f"Choose from: {', '.join(listed[:most])}{more}."
