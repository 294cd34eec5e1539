"""What the papers' experiments share: how a spec is run, and how a figure is judged."""

import functools
import json
import math
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pyarrow.parquet as pq

ROOT = Path(__file__).parents[2]
ERRORS = Path(__file__).with_name("errors.json")
PINS = Path(__file__).with_name("pins.json")
STANDARD_ERRORS = 4  # chance takes one figure in 16,000 further
AGREES, UNINFORMATIVE, KNOWN, MISS = VERDICTS = ("agrees", "uninformative", "differs, known", "MISS")


@dataclass(frozen=True)
class Pin:
    """A figure's value by code that shares nothing with incdist (benchmarks/pins)."""

    value: float
    se: float
    our_se: float | None = None  # if ours depends on what it is compared with, as a count's does


@dataclass(frozen=True)
class Figure:
    label: str
    paper: float
    ours: float
    paper_se: float | None = None  # None if it is as large as ours; 0 for a true value
    our_se: float | None = None  # None if the pilot measured it
    rounding: float = 0.0  # half the last printed digit
    known: str = ""  # why the paper differs from the pin, if it does. Without a pin this excuses nothing.
    pin: Pin | None = None
    null: float | None = None  # what the row would show under its experiment's null result
    decisive: bool = False  # the experiment rests on it, so it is a miss if it is uninformative
    chains: int = 1  # how many ours pools, if the pilot measured the error of one and the data are fixed


@dataclass(frozen=True)
class Experiment:
    name: str
    spec: str  # under configs/
    figures: Callable[["Trial"], list[Figure]] | None = None
    lacks: str = ""  # the data that it would need
    pilot: str = ""  # the experiment whose pilot measured its errors, if not its own
    full_over_quick: float = 1.0  # the ratio of the two forms' standard errors, where theory gives it
    only_full: bool = False
    null: str = ""  # its null result, in words


@dataclass(frozen=True)
class Trial:
    spec: Path
    folder: Path
    full: bool
    seed: int
    piloting: bool = False
    corrects: bool = True  # False is the negative control: the fits ignore the missing rich

    def incdist(self, command, out, settings):
        """Run one command on the spec, on one core. Return the path that it wrote."""
        words = [command, self.spec, "--out", self.folder / out, *(["--jobs", 1] if command != "simulate" else [])]
        words += [word for key, value in settings.items() for word in ("--set", f"{key}={json.dumps(value)}")]
        result = subprocess.run([sys.executable, "-m", "incdist_cli", *map(str, words)], capture_output=True, text=True)
        if result.returncode:
            raise RuntimeError(f"incdist {command} {self.spec.name} ended with {result.returncode}:\n{result.stderr}")
        return self.folder / out

    def simulated(self):
        """The settings that point the spec at a new sample from its own `simulate` section."""
        return {"data.path": str(self.incdist("simulate", "sample.csv", {"simulate.seed": self.seed}))}


def rows(folder, table="summary"):
    return pq.read_table(folder / f"{table}.parquet").to_pylist()


def estimates(folder):
    return {row["name"]: row for row in rows(folder) if row["period"] is None}


@functools.cache
def _pins():
    return json.loads(PINS.read_text())


def pin_of(experiment, key):
    found = _pins().get(experiment, {}).get(key)
    return found and Pin(**found)


def standard_errors(figure, pilot_se):
    """Ours, and the paper's."""
    one = pilot_se if figure.our_se is None else figure.our_se
    return one / math.sqrt(figure.chains), one if figure.paper_se is None else figure.paper_se


def tolerance(figure, pilot_se):
    """From both sides' Monte Carlo errors."""
    return STANDARD_ERRORS * math.hypot(*standard_errors(figure, pilot_se)) + figure.rounding


def pin_tolerance(figure, pilot_se):
    """How far ours may lie from the pin. None unless there is a pin, and a reason why the paper may be off."""
    if not (figure.pin and figure.known):
        return None
    pin, ours = figure.pin, standard_errors(figure, pilot_se)[0]
    return STANDARD_ERRORS * math.hypot(pin.se, ours if pin.our_se is None else pin.our_se)


def verdict(figure, allowed, allowed_from_pin=None, our_se=0.0):
    """The target is the pin if there is one, and else the paper. Ours must pass, and the null result must not.

    A decisive figure must also lie further from the null result than its own error explains.
    """
    if figure.decisive and not abs(figure.ours - figure.null) > STANDARD_ERRORS * our_se:
        return MISS
    target, reach = (figure.paper, allowed) if allowed_from_pin is None else (figure.pin.value, allowed_from_pin)
    if not abs(figure.ours - target) <= reach:
        return MISS
    if figure.null is not None and not abs(figure.null - target) > reach:
        return MISS if figure.decisive else UNINFORMATIVE
    return AGREES if abs(figure.ours - figure.paper) <= allowed else KNOWN
