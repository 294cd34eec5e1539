"""The names of EU-SILC's files: which country, year and part each holds."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from incdist_cli.errors import SpecError

_NAMES = (
    r"udb_c(?P<country>[a-z]{2})(?P<year>\d\d)(?P<part>[dhpr])",  # Eurostat's database, cross-sectional
    r"(?P<country>[a-z]{2})_(?P<year>\d{4})(?P<part>[dhpr])_eusilc",  # its public-use files
    r"(?P<country>es)udb(?P<year>\d\d)(?P<part>[dhpr])",  # Spain's release
)
_ENDINGS = r"(?:[_ ][^.]*)?(?:\.(?:csv|tsv|txt|gz|zip|parquet|xlsx?|ods|dta|z?sav|sas7bdat|xpt))+"
_SYNONYMS = {"GR": "EL", "GB": "UK"}


class Wave(NamedTuple):
    country: str
    year: int


def country_code(code: object) -> str:
    """As Eurostat writes it."""
    return _SYNONYMS.get(str(code).upper(), str(code).upper())


def named_wave(file: Path) -> tuple[Wave, str] | None:
    """With the letter of its part, in lower case."""
    for pattern in _NAMES:
        if match := re.fullmatch(pattern + _ENDINGS, file.name.lower()):
            return Wave(country_code(match["country"]), int(match["year"]) % 2000 + 2000), match["part"]
    return None


def find_register(household_file: Path, among: Iterable[Path] | None = None) -> Path | None:
    """The D file of an H file's wave: by default, beside it. The one whose name differs in that letter alone wins."""
    name = re.sub(r"(?<=\d\d)[hH](?=[._])", lambda letter: "d" if letter[0] == "h" else "D", household_file.name)
    folder, own = household_file.parent, named_wave(household_file)
    files = sorted(among if among is not None else folder.iterdir() if folder.is_dir() else ())
    found = [file for file in files if file.name == name != household_file.name and file.is_file()]
    found = found or [file for file in files if own and named_wave(file) == (own[0], "d") and file.is_file()]
    if len({(file.parent, file.name.lower().partition(".")[0]) for file in found}) > 1:
        raise SpecError(
            "data.register", f"both {found[0]} and {found[-1]} could go with {household_file.name}. Keep one."
        )
    return next(iter(found), None)
