"""`impute` with `method: missing-rich`: a run and its microdata, as a corrected table."""

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import stats

from incdist_cli.arrays import Floats, Integers
from incdist_cli.data.sources import read_records
from incdist_cli.data.survey import build_survey
from incdist_cli.errors import InputError, SpecError
from incdist_cli.imputation.missing_rich import STATUSES, Version, correct_survey, weighted_rows
from incdist_cli.indicators.of_sample import sample_indicators
from incdist_cli.models.registry import kind_for
from incdist_cli.spec.data import EuSilcSpec, MicroSpec
from incdist_cli.spec.imputation import CorrectionSpec
from incdist_cli.spec.sections import Spec
from incdist_cli.store.fits import IncomeFit
from incdist_cli.store.output import Run
from incdist_cli.workflows.opening import as_it_was_read, open_run, own_spec, stored_fit

_COLUMNS = ("income_corrected", "weight_corrected", "added", "status", "version")
_COMPARED = ("mean", "gini", "top1_share")


@dataclass(frozen=True)
class Imputed:
    table: Any
    inputs: list[Path]
    run: Run
    indicators: dict[str, float]  # of the table, as the median over its versions


def _central_draw(columns: Floats) -> int:
    """The draw that is nearest the middle in all these columns. Their medians together may be no possible draw."""
    ranks = stats.rankdata(np.nan_to_num(columns, nan=np.inf), axis=1)
    return int(np.argmin(((ranks - ranks.shape[1] / 2) ** 2).sum(axis=0)))


def _choose_draws(run: Run, versions: int, rng: np.random.Generator) -> Integers:
    if versions == 1:
        return np.array([_central_draw(np.array([run.draws[name].to_numpy() for name in _COMPARED]))])
    return rng.choice(len(run.draws), versions, replace=versions > len(run.draws))


def _as_table(original: Any, version: Version, number: int | None) -> Any:
    rows = np.arange(version.income.size)
    table = original.take(pa.array(rows, mask=rows >= len(original)))
    status = np.array(STATUSES)[version.status]
    columns = [version.income, version.weight, (status == "added").astype(np.int8), status]
    for name, values in zip(_COLUMNS, [*columns, np.full(rows.size, number)] if number else columns):
        table = table.append_column(name, pa.array(values, from_pandas=True))
    return table


def _named_run(spec: Spec, settings: CorrectionSpec) -> Run:
    if not (named := settings.run or spec.output):
        raise SpecError("impute.run", "this key is required, unless a run is given as `run=`.")
    if not (folder := Path(named)).is_dir():
        raise SpecError("impute.run", f"there is no run at {folder}. Run `incdist fit` first, or name its folder here.")
    return open_run(folder)


def impute(spec: Spec, run: Run | None = None, path: str | None = None) -> Imputed:
    """`run` takes the place of the one that the spec names, and `path` that of its data's."""
    settings = spec.impute
    if not isinstance(settings, CorrectionSpec):
        raise SpecError("impute", "this section is needed, as in `impute: {method: missing-rich, run: runs/example}`.")
    run = run or _named_run(spec, settings)
    (fitted, origin), fit = own_spec(run), stored_fit(run)
    data = as_it_was_read(run, spec.data or fitted.data)
    if not isinstance(data, MicroSpec | EuSilcSpec) or run.record.sample.classes:
        raise SpecError("impute.run", "this run was fitted to a table of classes, so there are no rows to correct.")
    data = data.model_copy(update={"path": path or data.path})
    kind_for(fitted).check_corrects(fitted)
    assert isinstance(fit, IncomeFit)
    with contextlib.nullcontext() if spec.data else origin.locating():
        records = read_records(data)
    survey = build_survey(records, data)
    if survey.digest != run.record.data_hash:
        raise InputError(
            f"{data.path}: these are not the data that {run.folder or 'the run'} was fitted to. Fit them again first."
        )
    original = records.table.whole()
    if taken := [name for name in _COLUMNS[: 4 + (settings.versions > 1)] if name in original.column_names]:
        raise InputError(f"{data.path}: it already has a column '{taken[0]}', which impute would add. Rename it.")

    rng, tables, found = np.random.default_rng(settings.seed), [], []
    for number, distribution in enumerate(fit.distributions(_choose_draws(run, settings.versions, rng), False), 1):
        version = correct_survey(records, survey, distribution, rng)
        tables.append(_as_table(original, version, number if settings.versions > 1 else None))
        found.append(sample_indicators(*weighted_rows(version))._asdict())
    regions = fitted.missing_rich.regions
    inputs = [data.path, getattr(data, "register", None), regions.path if regions else None]
    return Imputed(
        pa.concat_tables(tables),
        [*(Path(name) for name in inputs if name), *(run.folder.iterdir() if run.folder else ())],
        run,
        {name: float(np.median([one[name] for one in found])) for name in _COMPARED},
    )
