"""From a YAML file or a dict, and `--set` options, to a checked spec."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, cast

import yaml
from pydantic import ValidationError

from incdist_cli.errors import InputError, SpecError
from incdist_cli.spec import messages, yaml12
from incdist_cli.spec.base import FRAME, Section
from incdist_cli.spec.comparison import CompareSpec
from incdist_cli.spec.sections import Spec
from incdist_cli.text import OR_CP1252, marked_encoding

MOST_BYTES = 1_000_000
_PATH_KEYS = ("path", "register", "personal_data", "personal_register", "run", "output")

# Changes to a spec: KEY=VALUE texts, as `--set` takes them, or values by their dotted keys.
Settings: TypeAlias = Sequence[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Origin:
    """Where each key of a spec came from."""

    path: Path
    lines: dict[str, int]
    overridden: tuple[str, ...]

    def describe(self, error: SpecError) -> str:
        if any(f"{error.key}.".startswith(f"{key}.") for key in self.overridden):
            return f"{self.path} (--set): {error}"
        key = error.key
        while key and key not in self.lines:
            key = key.rpartition(".")[0]
        return f"{self.path}:{self.lines[key]}: {error}" if key else f"{self.path}: {error}"

    @contextlib.contextmanager
    def locating(self) -> Iterator[None]:
        """Give the file and the line to faults that show only once the data or the model is at hand."""
        try:
            yield
        except SpecError as error:
            raise InputError(self.describe(error)) from None


class Loaded(NamedTuple):
    spec: Spec
    origin: Origin


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. `incdist init DIR` writes example specs.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Give a YAML spec file.") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"{path}: over {MOST_BYTES:,} bytes, so not a spec. Name data in a spec's `data.path`.")
    text = content.decode(marked_encoding(content) or "utf-8", OR_CP1252).removeprefix("\ufeff")
    return text.replace("\u00a0", " ")  # pasted from a web page; YAML does not count it as a space


def _syntax_error(place: str, text: str, error: yaml.YAMLError) -> InputError:
    mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None) or str(error)
    line = "".join(text.splitlines()[mark.line : mark.line + 1]) if mark else ""
    remedy = ""
    if "\t" in line:
        remedy = " Use spaces, not tabs."
    elif "\\" in line:
        remedy = " Write paths with / or in single quotes."
    elif re.search(r"[:\[,]\s*(>|!=)", line) or re.match(r"\s*(>|!=)", line):
        remedy = ' Put a comparison in quotes, as in `age: ">= 18"`.'
    elif getattr(error, "context", None) or "not allowed" in problem:
        remedy = " Check the indentation, brackets and quotes on this line and the one before."
    return InputError(f"{place}{f':{mark.line + 1}' if mark else ''}: not valid YAML: {problem}.{remedy}")


def _parse_setting(setting: str) -> tuple[str, Any]:
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not all(key.split(".")):
        raise InputError(f"--set {setting}: write KEY=VALUE, as in --set sampler.seed=2")
    try:
        return key, yaml12.parse(text)[0]
    except yaml.YAMLError as error:
        raise _syntax_error(f"--set {key}", text, error) from None


def as_pairs(settings: Settings) -> list[tuple[str, Any]]:
    if isinstance(settings, Mapping):
        return list(settings.items())
    return list(map(_parse_setting, [settings] if isinstance(settings, str) else settings))


def override(document: dict[str, Any], key: str, value: Any) -> str:
    """Set a dotted key, and return it. The value `null` takes the key away."""
    *parents, last = key.split(".")
    for parent in parents:
        inner = document.get(parent)
        if value is None and not isinstance(inner, dict):
            return key
        document[parent] = dict(inner) if isinstance(inner, dict) else {}  # a copy: aliases share their value
        document = document[parent]
    if value is None:
        document.pop(last, None)
    else:
        document[last] = value
    return key


def _anchor(spec: Spec, path: Path) -> Spec:
    """Make the paths absolute, so that the spec means the same wherever it is written out."""

    def absolute(name: str) -> str:
        folder = path.absolute().parent
        if "\\" in name and not os.path.lexists(folder / name):  # a spec written on Windows
            name = name.replace("\\", "/")
        whole = folder / os.path.expanduser(name)  # noqa: PTH111 - Path.expanduser raises on unknown users
        return str(Path(os.path.realpath(whole.parent)) / whole.name)

    def in_changes(key: str, value: Any) -> Any:
        """For the keys of a variant, which are still plain values."""
        if isinstance(value, dict):
            return {inner: in_changes(str(inner), own) for inner, own in value.items()}
        if isinstance(value, list):
            return [in_changes("", own) for own in value]
        is_path = key.rpartition(".")[2] in _PATH_KEYS and isinstance(value, str) and not value.startswith(FRAME)
        return absolute(value) if is_path else value

    def anchored(section: Any) -> Any:
        changes = {}
        for key, value in section:
            if isinstance(value, Section):
                if (inner := anchored(value)) != value:  # or it would count as stated
                    changes[key] = inner
            elif key == "join" and value:
                changes[key] = [anchored(joined) for joined in value]
            elif key == "sensitivity" and value:
                changes[key] = in_changes(key, value)
            elif value and key in _PATH_KEYS and not value.startswith(FRAME):
                changes[key] = absolute(value)
        return section.model_copy(update=changes)

    return cast(Spec, anchored(spec))


def read_document(path: Path) -> tuple[dict[str, Any], dict[str, int]]:
    """A spec file's keys, and the line of each."""
    text = _read_text(path)
    try:
        document, lines = yaml12.parse(text)
    except yaml.YAMLError as error:
        raise _syntax_error(str(path), text, error) from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: not a spec: it has no keys such as `data:`. `incdist init DIR` writes examples.")
    return document, lines


def check_document(document: dict[str, Any], origin: Origin, output: str | None = None) -> Loaded:
    """Paths count from the origin's folder. `output` is for a spec that names none."""
    spec = _validate(document, origin)
    return Loaded(_anchor(spec.model_copy(update={"output": spec.output or output}), origin.path), origin)


def usual_output(path: Path) -> str:
    return f"runs/{path.stem}"


def load_spec(path: Path, settings: Settings = ()) -> Loaded:
    document, lines = read_document(path)
    origin = Origin(path, lines, tuple(override(document, *pair) for pair in as_pairs(settings)))
    return check_document(document, origin, usual_output(path))


def _validate(document: dict[str, Any], origin: Origin) -> Spec:
    try:
        return Spec.model_validate(document)
    except ValidationError as failure:
        raise InputError("\n".join(map(origin.describe, messages.explain(Spec, failure)))) from None


def load_compare_settings(settings: Settings) -> CompareSpec:
    """For finished runs, where `--set` options are all the spec that there is."""
    document: dict[str, Any] = {"compare": {}}
    keys = tuple(override(document, *pair) for pair in as_pairs(settings))
    if not set(keys) <= {"compare.estimators", "compare.criteria_at"}:
        raise InputError("--set: for finished runs, only compare.estimators and compare.criteria_at can be set.")
    return _validate(document, Origin(Path("compare-ml"), {}, keys)).compare or CompareSpec()


def dump_spec(spec: Spec) -> str:
    """YAML that loads as the same spec."""
    return yaml12.dump(spec.model_dump(mode="json", exclude_none=True, by_alias=True))


def parse_resolved(text: str) -> Spec:
    """The inverse of `dump_spec`."""
    return Spec.model_validate(yaml12.parse(text)[0])


def as_fitted(stored: Spec, concept: str) -> Spec:
    """The spec of a finished run, with the `concept` of its tax table if it does not state that."""
    if not stored.tax_table or stored.tax_table.concept:
        return stored
    return stored.model_copy(update={"tax_table": stored.tax_table.model_copy(update={"concept": concept})})
