"""What every kind of data has once it is read."""

import hashlib
import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from incdist_cli.indicators.definitions import Indicators


@dataclass(frozen=True)
class Dataset:
    account: list[str]  # what was read, used and left out, in sentences
    notices: list[str]  # choices that the reader made
    warnings: list[str]  # signs that the results may mislead
    digest: str  # of what the likelihood sees
    likelihood: str  # its kind, in words
    size: float  # effective observations
    sample: Indicators
    facts: dict[str, Any]  # for run.json


def digest_of(*arrays: NDArray[Any]) -> str:
    return hashlib.sha256(b"".join(array.astype("<f8").tobytes() for array in arrays)).hexdigest()


def as_json(indicators: Indicators) -> dict[str, float | None]:
    return {name: value if math.isfinite(value) else None for name, value in indicators._asdict().items()}
