"""Income classes as agencies print them: "Under $5,000", "$5,000 to  $9,999", "250 000 € and over".

A label with one amount is the open class at whichever end it stands, so most languages need no vocabulary. The
classes must then follow on from each other, which catches a label that was misunderstood.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from incdist_cli.io.numbers import Unreadable, evident_decimal, looks_numeric, parse_numbers

_SCALES = {
    1e3: r"k|thousands?|tsd|tausend|mille|mila|mil|千",
    1e4: r"万",
    1e5: r"lakhs?",
    1e6: r"m|mn|mln|mio|mill|million(?:s|en)?|millones|millón|milioni|milione",
    1e7: r"crores?",
    1e9: r"bn|billions?|mrd",
}
_DIGITS = r"\d{1,3}(?:[ ']\d{3})+(?!\d)(?:[.,]\d+)?|\d+(?:[.,]\d+)*(?:e\+?\d+)?"
_AMOUNT = re.compile(rf"({_DIGITS})(?: ?({'|'.join(_SCALES.values())})(?![a-zé]))?")
_INTERVAL = re.compile(r"[\[(\]] ?(-?inf|-?[\d.]+(?:e\+?\d+)?) ?[,;] ?(\+?inf|[\d.]+(?:e\+?\d+)?) ?[\])\[]")
_ASIDE = re.compile(r"(?<=\S) ?(\([^)]*\)|\[\w\]| \d/$)|^\d{1,2}[.):] ")  # footnotes, and a class's own number

_BELOW = re.compile(r"[<≤]|\b(under|below|less|up to|unter|bis|weniger|moins|menos|hasta|meno|fino|minder)\b|未満|以下")
_ABOVE = re.compile(r"[>≥+]|\b(over|above|more|über|mehr|ab|plus|más|mas|oltre|più|meer)\b|以上")
_TOTAL = re.compile(r"\b(total\w*|totaal|all|sum|summe|gesamt|insgesamt|zusammen|ensemble|todos|tous)\b|総数|合計")
_NO_INCOME = re.compile(r"\b(loss|negative|nil|zero|no (\w+ ){0,2}income|without income|kein\w* einkommen|verlust)\b")
_NO_CLASS = re.compile(
    r"\b(median|mean|average|gini|standard error|per capita|not stated|unknown|don.t know|refus\w+|no answer|"
    r"ohne angabe|no consta)\b"
)


class Label(NamedTuple):
    role: str  # class, no income, total, other (a row that is known to be no class), or unknown
    lower: float = math.nan
    upper: float = math.nan
    step: float = 0.0  # the upper bound's last digit: 19k may be followed by 20k


def _plain(label: str) -> str:
    text = unicodedata.normalize("NFKC", re.sub("[¹²³⁰⁴-⁹]", "", label)).casefold().replace("’", "'")
    text = " ".join(text.split())
    if interval := _INTERVAL.fullmatch(text):
        low, high = interval.groups()
        return f"under {high}" if low.startswith("-") else f"{low} or more" if "inf" in high else f"{low} to {high}"
    return _ASIDE.sub("", text)


def _scale(word: str) -> float:
    return next((scale for scale, words in _SCALES.items() if re.fullmatch(words, word)), 1.0)


def _role(text: str, amounts: int) -> str:
    if _NO_CLASS.search(text):
        return "other"
    if amounts:
        return "class" if amounts <= 2 else "unknown"
    return "total" if _TOTAL.search(text) else "no income" if _NO_INCOME.search(text) else "unknown"


def belongs_to_table(label: str) -> bool:
    """Whether a last row is a total or a class, though it may have no figures, and so is no note."""
    text = _plain(label)
    amounts, short = len(_AMOUNT.findall(text)), len(text.split()) <= 8 and ":" not in text.rstrip(":")
    bounded = amounts and (_BELOW.search(text) or _ABOVE.search(text) or not re.search(r"[^\W\d]{4}", text))
    return short and bool(bounded or _role(text, amounts) == "total")


def _range(text: str, values: list[float], scales: list[float], step: float) -> Label:
    """In `10 to 20 thousand` one word serves both amounts, and in `500 to 1 million` it does not."""
    low, high = values
    low *= scales[1] if scales[0] == 1 and low < high else scales[0]
    return Label("class", -low if re.match(r"\W{0,2}[-−]\W{0,2}\d", text) else low, high * scales[1], step)


def _decimal(digits: list[str]) -> str:
    return evident_decimal(pa.array(digits, pa.string())) or ("," if any("." in one for one in digits) else ".")


def parse_labels(labels: Sequence[str]) -> list[Label]:
    """5,000 and 5.000 are five thousand, unless another label shows that mark to be a decimal one."""
    texts = [_plain(label) for label in labels]
    found = [_AMOUNT.findall(text) for text in texts]
    roles = [_role(text, len(amounts)) for text, amounts in zip(texts, found)]
    classes = [row for row, role in enumerate(roles) if role == "class"]
    parsed, amounts = [Label(role) for role in roles], {}
    # 1.5 million may stand beside 500.000, so amounts with a word of scale have a decimal mark of their own.
    marks = [
        _decimal([d for row in classes for d, word in found[row] if bool(word) == scaled]) for scaled in (False, True)
    ]
    for row in classes:
        own = [parse_numbers(pa.array([digits]), marks[bool(word)]) for digits, word in found[row]]
        if any(isinstance(value, Unreadable) for value in own):
            parsed[row] = Label("unknown")
        else:
            amounts[row] = [float(value[0]) for value in own], [_scale(word) for _, word in found[row]]
    ends = [max(value * scale for value, scale in zip(*own)) for own in amounts.values()]
    order = list(amounts)[:: -1 if ends and ends[0] > ends[-1] else 1]
    for row in order:
        (values, scales), text = amounts[row], texts[row]
        step = scales[-1] / 10 ** len(found[row][-1][0].partition(marks[scales[-1] > 1])[2])
        below, above, value = _BELOW.search(text), _ABOVE.search(text), values[0] * scales[0]
        if len(values) == 2:
            parsed[row] = _range(text, values, scales, step)
        elif not value and not above:
            parsed[row] = Label("no income")
        elif row == order[-1] and (above or not below) and not looks_numeric(text):
            parsed[row] = Label("class", value, math.inf)
        elif not any(label.lower >= 0 or label.upper > 0 for label in parsed) and (below or not above):
            parsed[row] = (
                Label("unknown") if looks_numeric(text) and text[0] != "-" else Label("class", 0.0, value, step)
            )
        else:
            parsed[row] = Label("unknown")
    return parsed
