"""A family with its blocks: which parameters it has, and how kernels are given their values."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.errors import SpecError, suggest
from incdist_cli.families import base as families
from incdist_cli.families.base import Family
from incdist_cli.missing_rich import base as blocks
from incdist_cli.missing_rich.base import MODEL, Block
from incdist_cli.numerics.jit import kernel
from incdist_cli.numerics.pointers import new_record
from incdist_cli.parameters import Kind, Parameter

FAMILY_PART, REPORTING_PART, RESPONSE_PART = range(3)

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
            raise SpecError(
                f"{section}.{name}",
                f"this model has no parameter '{name}'. {suggest(name, self.names)}"
                + ("" if self.reporting and self.response else " Others come with a `missing_rich` block."),
            )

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

    def check_ranks(self, ranges: Mapping[str, tuple[float, float]], section: str) -> None:
        """Ranks must be able to rise in the order of the parameters: p_bar below t, for one."""
        ranks = [p.name for p in self.parameters if p.kind >= Kind.RANK and p.name in ranges]
        for index, earlier in enumerate(ranks):
            for later in ranks[index + 1 :]:
                if ranges[earlier][0] >= ranges[later][1]:
                    raise SpecError(
                        f"{section}.{earlier}",
                        f"must be below {later}, but {earlier} is at least {ranges[earlier][0]:g} and {later} "
                        f"at most {ranges[later][1]:g}. Lower {earlier} or raise {later}.",
                    )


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
        return families.prepare(model.family)
    return blocks.prepare(model, model.reporting if part == REPORTING_PART else model.response)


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
