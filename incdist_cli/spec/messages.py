"""Pydantic's findings, put in the words of the spec."""

import typing
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ValidationError

from incdist_cli.errors import SpecError, suggest

_PROBLEMS = {
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:,.0f}",
    "float_parsing": "must be a number, with a point for decimals",
    "float_type": "must be a number",
    "finite_number": "must be a finite number",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "int_from_float": "must be a whole number",
    "string_type": "must be text",
    "string_too_short": "must not be empty",
    "too_short": "must have {min_length} or more entries",
    "too_long": "must have at most {max_length} entries",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "list_type": "must be a list, as in [1, 2]",
    "dict_type": "must hold keys and values, as in {{key: value}}",
    "model_type": "must hold keys and values, as in {{key: value}}",
    "model_attributes_type": "must hold keys and values, as in {{key: value}}",
}


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The sections that a key's type may hold, however deeply wrapped."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from sections_in(inner)


def _follow(root: type[BaseModel], location: tuple[int | str, ...]) -> tuple[str, list[str]]:
    """The dotted key, without the tags of unions that Pydantic puts in it, and the keys allowed beside it."""
    sections, parts, beside = [root], [], []
    for part in map(str, location):
        tagged = [s for s in sections if any(field.default == part for field in s.model_fields.values())]
        if len(sections) > 1 and tagged:
            sections = tagged
        elif not part.startswith(("<", "[")):
            parts.append(part)
            beside = [field.alias or name for section in sections for name, field in section.model_fields.items()]
            if len(sections) == 1 and part in sections[0].model_fields:
                sections = list(sections_in(sections[0].model_fields[part].annotation))
    return ".".join(parts), beside


def _choices(listed: str) -> list[str]:
    return listed.split("'")[1::2]


def _explain(root: type[BaseModel], error: Any) -> SpecError:
    key, beside = _follow(root, error["loc"])
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return SpecError(key, f"unknown key. {suggest(str(error['loc'][-1]), beside)}")
    if kind == "missing":
        return SpecError(key, "this key is required. Add it.")
    if kind == "value_error":
        return SpecError(key, str(context["error"]))
    if kind == "literal_error":
        return SpecError(key, f"'{given}' is not known. {suggest(str(given), _choices(context['expected']))}")
    if kind.startswith("union_tag"):
        tag = _choices(context["discriminator"])[0]
        if kind == "union_tag_not_found":
            example = {
                "kind": "micro",
                "method": "engel",
                "dist": "gamma",
                "figure": "share",
                "form": "lpu" if "under" in key else "truncation",
            }.get(tag, "...")
            return SpecError(f"{key}.{tag}", f"this key is required. Add it, as in `{tag}: {example}`.")
        known = _choices(context["expected_tags"])
        return SpecError(f"{key}.{tag}", f"'{context['tag']}' is not known. {suggest(context['tag'], known)}")
    problem = _PROBLEMS[kind].format(**context) if kind in _PROBLEMS else error["msg"]
    return SpecError(key, f"{problem} (got {'nothing' if given in (None, '') else str(given)[:60]})")


def explain(root: type[BaseModel], failure: ValidationError) -> list[SpecError]:
    """Unknown keys come first: a misspelt key is usually why another is missing."""
    errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    return [_explain(root, error) for error in errors]
