"""Which units of a batch are compared, such as a country's waves, and at what prices."""

import hashlib
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Integers
from incdist_cli.batch.units import Key, Unit
from incdist_cli.data.periods import in_time, keys_for, known_order
from incdist_cli.data.tables.sampling_error import lacks_sampling_error
from incdist_cli.errors import SpecError, suggest
from incdist_cli.findings import Finding, material
from incdist_cli.spec.batch import ChangesSpec
from incdist_cli.spec.sections import Spec

_NO_PAIRS = material(
    "no_changes", "There are no changes, since no two units differ in '{over}' alone. See batch.changes.over."
)
_NO_ORDER = material(
    "waves_without_order",
    "The values of '{over}' have no order in time, so the changes follow the alphabet. Say which comes first in "
    "batch.changes.pairs.",
)
_NO_SAMPLING_ERROR = material(
    "changes_without_sampling_error",
    "The tables have no data.sample_size, so the changes leave out sampling error. If the tables come from surveys, "
    "their intervals are far too narrow, and the probabilities of a rise too near to 0 or 1.",
)


class Pair(NamedTuple):
    key: Key  # what the two share, then `from` and `to`
    first: str
    last: str
    years: float | None = None  # from the first to the last, if they are waves of one unbroken series

    @property
    def units(self) -> tuple[str, str]:
        return self.first, self.last


def along(units: Sequence[Unit], over: str, key: str) -> list[tuple[Key, dict[str, Unit]]]:
    """The sets of units that differ only in `over`: what each shares, and its units by their value of that."""
    if not any(over in unit.key for unit in units):
        known = dict.fromkeys(name for unit in units for name in unit.key)
        raise SpecError(key, f"the batch's units do not differ by '{over}'. {suggest(over, known)}")
    sets: dict[tuple[tuple[str, str], ...], dict[str, Unit]] = {}
    ignored = keys_for(over, [unit.key for unit in units])
    for unit in (unit for unit in units if over in unit.key):
        sets.setdefault(tuple(item for item in unit.key.items() if item[0] not in ignored), {})[unit.key[over]] = unit
    return [(dict(shared), members) for shared, members in sets.items()]


def find_pairs(units: Sequence[Unit], spec: ChangesSpec | None) -> list[Pair]:
    """By default each value to the next, and the first to the last. Waves of EU-SILC get those unasked."""
    if spec is None:
        units = [unit for unit in units if unit.spec.data and unit.spec.data.kind == "eu-silc" and "year" in unit.key]
        return find_pairs(units, ChangesSpec()) if units else []
    sets = along(units, spec.over, "batch.changes.over")
    known = dict.fromkeys(value for _, members in sets for value in members)
    for value in itertools.chain.from_iterable(spec.pairs or ()):
        if value not in known:
            raise SpecError("batch.changes.pairs", f"no unit has {spec.over} '{value}'. {suggest('', known)}")
    pairs, in_order = [], in_time([value for value in known if value])
    for shared, members in sets:
        order = [value for value in in_order if value in members]
        usual = [*itertools.pairwise(order), *([(order[0], order[-1])] if len(order) > 2 else [])]
        pairs += [
            Pair(shared | {"from": first, "to": last}, members[first].name, members[last].name)
            for first, last in spec.pairs or usual
            if first in members and last in members and first != last
        ]
    return pairs


def about_pairs(units: Sequence[Unit], pairs: Sequence[Pair], spec: ChangesSpec | None) -> list[Finding]:
    """Warn if changes were asked for and there are none, or if nothing says which wave comes first."""
    if spec and not pairs:
        return [_NO_PAIRS(over=spec.over)]
    if not spec or spec.pairs:
        return []
    values = list({unit.key[spec.over] for unit in units if unit.key.get(spec.over)})
    return [_NO_ORDER(over=spec.over)] if len(values) > 1 and not known_order(values) else []


def about_unsized_tables(pairs: Sequence[Pair], specs: Sequence[Spec], of_units: Sequence[Finding]) -> list[Finding]:
    """Warn if there are changes between tables whose sampling error is unknown, as the units' findings show."""
    if pairs and any(lacks_sampling_error(spec.data, of_units) for spec in specs):
        return [_NO_SAMPLING_ERROR()]
    return []


def shuffled(name: str, size: int, count: int) -> Integers:
    """`count` of a unit's draws. Units share a seed, so their draws in order would not be independent."""
    rng = np.random.default_rng(list(hashlib.sha256(name.encode()).digest()))
    return np.resize(rng.permutation(size), count)


def price_of(unit: Unit, spec: ChangesSpec | None) -> float:
    """Its price level, as a multiple of that of the deflator's first entry. A unit's name overrides its wave."""
    if not (spec and spec.deflator):
        return 1.0
    if (index := spec.deflator.get(unit.name, spec.deflator.get(wave := unit.key[spec.over]))) is None:
        raise SpecError("batch.changes.deflator", f"there is none for {unit.name}. Add it, or one for {wave}.")
    return index / next(iter(spec.deflator.values()))
