"""What the papers' experiments share: how a spec is run, and how a figure is judged."""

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
STANDARD_ERRORS = 4  # chance takes one figure in 16,000 further


@dataclass(frozen=True)
class Figure:
    label: str
    paper: float
    ours: float
    paper_se: float | None = None  # None if it is as large as ours; 0 for a true value
    our_se: float | None = None  # None if the pilot measured it
    rounding: float = 0.0  # half the last printed digit
    known: str = ""  # why it differs, if that is already known and documented


@dataclass(frozen=True)
class Experiment:
    name: str
    spec: str  # under configs/
    figures: Callable[["Trial"], list[Figure]] | None = None
    lacks: str = ""  # the data that it would need
    pilot: str = ""  # the experiment whose pilot measured its errors, if not its own
    full_over_quick: float = 1.0  # the ratio of the two forms' standard errors, where theory gives it
    only_full: bool = False


@dataclass(frozen=True)
class Trial:
    spec: Path
    folder: Path
    full: bool
    seed: int
    piloting: bool = False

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


def tolerance(figure, pilot_se):
    """From both sides' Monte Carlo errors."""
    ours = pilot_se if figure.our_se is None else figure.our_se
    return STANDARD_ERRORS * math.hypot(ours, ours if figure.paper_se is None else figure.paper_se) + figure.rounding


def verdict(figure, allowed):
    if abs(figure.ours - figure.paper) <= allowed:
        return "agrees"
    return "differs, known" if figure.known and math.isfinite(figure.ours) else "MISS"
