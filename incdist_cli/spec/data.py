"""The `data` section."""

import codecs
import warnings
from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field

from incdist_cli.spec.base import Count, Number, Positive, Section, Text


def _known_encoding(name: str) -> str:
    try:
        codecs.lookup(name)
        b"text".decode(name, "ignore")
    except LookupError:
        raise ValueError(f"'{name}' is not a known encoding. Try utf-8, cp1252 or utf-16.") from None
    return name


def _one_character(delimiter: str) -> str:
    delimiter = "\t" if delimiter in ("tab", "\\t") else delimiter
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
        raise ValueError(f"must be one character, such as ';', or the word tab (got '{delimiter}')")
    return delimiter


def _as_list(wanted: object) -> list[object]:
    values = wanted if isinstance(wanted, list) else [wanted]
    if not values or not all(isinstance(value, str | int | float) for value in values):
        raise ValueError("must be a value, or a list of values")
    return values


class ReaderSpec(Section):
    """A file, and how to read it if that cannot be detected."""

    path: Text
    encoding: Annotated[Text, AfterValidator(_known_encoding)] | None = None
    delimiter: Annotated[str, AfterValidator(_one_character)] | None = None
    decimal: Literal[".", ","] | None = None
    header_row: Count | None = None


class FileSpec(ReaderSpec):
    """The keys that every kind of data takes."""

    kind: str
    where: dict[Text, Annotated[list[str | bool | int | float], BeforeValidator(_as_list)]] = Field({})


class MicroSpec(FileSpec):
    kind: Literal["micro"] = "micro"
    income: Text
    weight: Text | None = None
    household: Text | None = None
    rounded_to: Positive | None = None
    top_code: Positive | None = None
    bottom_code: Positive | None = None
    region: Text | None = None
    min_income: Annotated[Number, Field(ge=0)] = 0


with warnings.catch_warnings():
    # Pydantic warns that the key `register` hides a method of its metaclass, which nothing here calls.
    warnings.simplefilter("ignore", UserWarning)

    class EuSilcSpec(FileSpec):
        kind: Literal["eu-silc"] = "eu-silc"
        register: Text | None = None
        region: Text | None = None
        unit: Literal["person", "household"] = "person"
        min_income: Annotated[Number, Field(ge=0)] = 1


class GroupedSpec(FileSpec):
    kind: Literal["grouped"] = "grouped"
    mean: Text
    count: Text | None = None
    sample_size: Count | None = None


DataSpec: TypeAlias = Annotated[MicroSpec | EuSilcSpec | GroupedSpec, Field(discriminator="kind")]
