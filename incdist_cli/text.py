"""Users' text: which encoding a file is in, and what is safe to show."""

import codecs
import re

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

# The `errors` of a decoder. Bytes that are not UTF-8 are taken as cp1252, which Windows uses in Western Europe.
# Statistical detectors misread short files, so none is used.
OR_CP1252 = "incdist-cp1252"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(OR_CP1252, _as_cp1252)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that UTF-16's zero bytes give away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:200:2].count(0), start[1:200:2].count(0)
    if max(even, odd) > min(len(start), 200) / 3 and min(even, odd) <= 2:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def printable(text: str) -> str:
    """Without the control characters that could steer a terminal or break a file. Line breaks stay."""
    return re.sub("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text)


def natural(value: str) -> list[tuple[str, int, str]]:
    """A sort key under which w9 comes before w10."""
    return [
        (text, len(digits.lstrip("0")), digits.lstrip("0")) for text, digits in re.findall(r"([^0-9]*)([0-9]*)", value)
    ]
