"""A family with its blocks: which parameters it has, and how kernels are given their values."""

import functools
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.distributions.families import base as families
from incdist_cli.distributions.families.base import Family
from incdist_cli.distributions.missing_rich import base as blocks
from incdist_cli.distributions.missing_rich.base import MODEL, Block
from incdist_cli.distributions.missing_rich.observed import reported
from incdist_cli.distributions.missing_rich.quadrature import integrate_response
from incdist_cli.errors import SpecError, suggest
from incdist_cli.numerics.jit import kernel, routine
from incdist_cli.numerics.pointers import local_copy, new_record, scratch
from incdist_cli.parameters import Kind, Parameter

FAMILY_PART, REPORTING_PART, RESPONSE_PART = range(3)

# No survey has a lower response rate, and the quadrature's tolerance is absolute.
_FEWEST_RESPONDING = 1e-3

# Where one parameter lives: in the model's record (part, slot), and in a row of values (column).
PLACE = np.dtype([("part", np.int64), ("slot", np.int64), ("kind", np.int64), ("column", np.int64)])


@dataclass(frozen=True)
class IncomeModel:
    family: Family
    reporting: Block | None = None
    response: Block | None = None

    @functools.cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """In the order of the output's columns."""
        parts = (self.family, self.reporting, self.response)
        return tuple(parameter for part in parts if part for parameter in part.parameters)

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def corrects(self) -> bool:
        return bool(self.reporting or self.response)

    @property
    def upper_index(self) -> str:
        """The population's tail index as a formula, or nothing if it has all moments."""
        return (self.reporting and self.reporting.upper_index) or self.family.upper_index

    @functools.cached_property
    def record(self) -> Record:
        """What kernels take. They set values on copies of it."""
        record = new_record(MODEL)
        self.family.install(record["family"])
        for name, block in (("reporting", self.reporting), ("response", self.response)):
            if block:
                block.install(record[name])
        record["ceiling"] = math.inf
        return record

    @functools.cached_property
    def places(self) -> Record:
        """In the order in which values are set: each may depend on those before it."""
        slots = [
            self.family.slots,
            *([p.name for p in block.parameters] if block else [] for block in (self.reporting, self.response)),
        ]
        kinds = {parameter.name: parameter.kind for parameter in self.parameters}
        return np.array(
            [
                (part, slot, kinds[name], self.names.index(name))
                for part, names in enumerate(slots)
                for slot, name in enumerate(names)
                if name in kinds
            ],
            PLACE,
        )

    def row(self, values: Mapping[str, float]) -> Floats:
        return np.array([values[name] for name in self.names], float)

    def check_name(self, name: str, section: str) -> None:
        if name not in self.names:
            hint = suggest(name, self.names)
            if self.response and name in ("alpha", "gamma_0"):
                hint = "A constant response rate cancels out of the likelihood, so neither it nor gamma_0 is estimated."
            elif not (self.reporting and self.response):
                hint += " Others come with a `missing_rich` block."
            raise SpecError(f"{section}.{name}", f"this model has no parameter '{name}'. {hint}")

    def check_values(self, values: Mapping[str, float], section: str) -> None:
        """Refuse stated values, of some or all parameters, that no distribution has."""
        for name in values:
            self.check_name(name, section)
        stated = [parameter for parameter in self.parameters if parameter.name in values]
        for parameter in stated:
            if not parameter.kind.allows(value := values[parameter.name]):
                problem = f"must be {parameter.kind.range_in_words} (got {value:g})"
                raise SpecError(f"{section}.{parameter.name}", problem)
        self.check_ranks({name: (value, value) for name, value in values.items()}, section)

    @property
    def ordered_ranks(self) -> list[str]:
        """The reporting block's ranks must rise in their order, and stay under a ceiling."""
        ranks = [p.name for p in (self.reporting.parameters if self.reporting else ()) if p.kind == Kind.RANK]
        return ranks + [p.name for p in self.parameters if p.kind == Kind.CEILING]

    def check_ranks(self, ranges: Mapping[str, tuple[float, float]], section: str) -> None:
        for earlier, later in itertools.combinations([name for name in self.ordered_ranks if name in ranges], 2):
            if ranges[earlier][0] >= ranges[later][1]:
                raise SpecError(
                    f"{section}.{earlier}",
                    f"must be below {later}, but {earlier} is at least {ranges[earlier][0]:g} and {later} "
                    f"at most {ranges[later][1]:g}. Lower {earlier} or raise {later}.",
                )

    def check_possible(self, rows: Floats, section: str) -> None:
        """Refuse if the family or the reporting block can work with none of these rows of values."""
        for part, piece in enumerate((self.family, self.reporting)):
            if piece and piece.requirement:
                places = self.places[self.places["part"] <= part]
                if np.isnan(_inspect(self.record, places, rows).upper_index).all():
                    raise SpecError(section, f"{piece.requirement}.")

    def reported_kinks(self, rows: Floats) -> Floats:
        """For each row of values, the log reported incomes at the reporting block's ranks, padded with NaN."""
        return _inspect(self.record, self.places, rows).kinks

    def upper_indices(self, rows: Floats) -> Floats:
        return _inspect(self.record, self.places, rows).upper_index

    @property
    def shown(self) -> dict[str, str]:
        """The meanings of the outputs that follow from the parameters."""
        return {name: meaning for block in (self.reporting, self.response) if block for name, meaning in block.shown}

    def shown_values(self, rows: Floats) -> dict[str, Floats]:
        if not self.shown:
            return {}
        derived = _inspect(self.record, self.places, rows).derived
        blocks = enumerate((self.reporting, self.response))
        return {name: derived[:, part] for part, block in blocks if block for name, _ in block.shown}


@kernel
def set_value(model: Record, place: Record, value: float, cut: float) -> None:
    """`cut` is the log true income at a rank, and NaN for any other kind of value."""
    if place.part == FAMILY_PART:
        model.family.values[place.slot] = value
        return
    block = model.reporting if place.part == REPORTING_PART else model.response
    block.values[place.slot] = value
    if place.kind == Kind.CEILING:
        model.ceiling = cut
    else:
        block.cuts[place.slot] = cut


@kernel
def finish_part(model: Record, places: Record, index: int) -> bool:
    """Prepare a part if `places[index]` was its last value. False if its values are impossible."""
    part = places[index].part
    if index + 1 < places.size and places[index + 1].part == part:
        return True
    if part == FAMILY_PART:
        possible = families.prepare(model.family)
        model.upper_index = model.family.upper_index
        return possible
    if not blocks.prepare(model, model.reporting if part == REPORTING_PART else model.response):
        return False
    if part == RESPONSE_PART and model.response.log_response:
        mass = scratch(1)
        integrate_response(model, mass[:0], mass)
        model.log_responding = math.log(mass[0])
        return bool(mass[0] > _FEWEST_RESPONDING)
    return True


@kernel
def place_ceiling(model: Record) -> None:
    """For a model that was set from coordinates, which leave this out to save time."""
    if model.missing:
        model.ceiling = families.log_quantile(model.family, 1.0 - model.missing, model.missing)


@kernel
def assign(model: Record, places: Record, row: Floats) -> bool:
    """Set every parameter. False if the values are impossible."""
    for index in range(places.size):
        place = places[index]
        value = row[place.column]
        is_rank = place.kind == Kind.RANK or place.kind == Kind.CEILING
        cut = families.log_quantile(model.family, value, 1.0 - value) if is_rank else math.nan
        set_value(model, place, value, cut)
        if not finish_part(model, places, index):
            return False
    return True


class _Inspected(NamedTuple):
    """For each row of values; NaN for one that is impossible."""

    upper_index: Floats
    derived: Floats  # the first of each block
    kinks: Floats


@routine
def _inspect(template: Record, places: Record, rows: Floats) -> _Inspected:
    model, count = local_copy(template), len(rows)
    out = _Inspected(
        np.full(count, np.nan), np.full((count, 2), np.nan), np.full((count, model.reporting.size), np.nan)
    )
    for i in range(count):
        if assign(model, places, rows[i]):
            out.upper_index[i] = model.upper_index
            out.derived[i, 0], out.derived[i, 1] = model.reporting.derived[0], model.response.derived[0]
            for slot in range(model.reporting.size):
                out.kinks[i, slot] = reported(model, model.reporting.cuts[slot])
    return out
