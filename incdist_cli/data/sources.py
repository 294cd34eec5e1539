"""From a spec's `data` section to its dataset."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from incdist_cli.data.dataset import Dataset
from incdist_cli.data.silc.eu_silc import read_eu_silc, with_register
from incdist_cli.data.silc.wave_tables import with_personal_files
from incdist_cli.data.surveys.micro import read_micro
from incdist_cli.data.surveys.records import Records
from incdist_cli.data.surveys.regions import Regions, read_regions
from incdist_cli.data.surveys.survey import Survey, build_survey
from incdist_cli.data.surveys.tax_units import columns_for, with_tax_units
from incdist_cli.errors import SpecError
from incdist_cli.files import is_pattern
from incdist_cli.spec.data import EuSilcSpec, FileSpec, GroupedSpec, MicroSpec, SharesSpec
from incdist_cli.spec.sections import Grouping, Spec


class Source(NamedTuple):
    spec: FileSpec | None  # resolved; None for simulated data
    data: Dataset
    regions: Regions | None


def names_many(data: FileSpec | None) -> bool:
    """Whether there is a fit for each of several groups or files."""
    if data is None:
        return False
    return bool(data.by) or is_pattern(path := Path(data.path)) or (isinstance(data, EuSilcSpec) and path.is_dir())


def read_records(
    data: MicroSpec | EuSilcSpec,
    breakdown: Sequence[Grouping] = (),
    comparable: str | None = None,
    key: str = "breakdown",
    amounts: Mapping[str, str] = {},
    others: Sequence[str] = (),
    by_household: bool = False,
) -> Records:
    """The rows of any kind of microdata.

    breakdown: the columns that group the rows, which the spec's `key` named.
    comparable: the column that a tax table is compared with, if any.
    amounts: further columns to put on the scale of the income, each with the spec's key that named it.
    others: any more columns that the spec names. One that is of persons decides what EU-SILC's rows are.
    by_household: whether the tax table ranks households, so that `comparable` may be a household's total.
    """
    if isinstance(data, EuSilcSpec):
        return read_eu_silc(with_register(data), breakdown, comparable, key, amounts, others, by_household)
    return read_micro(data, breakdown, comparable, key, amounts, others)


def read_survey(spec: Spec, data: MicroSpec | EuSilcSpec, breakdown: Sequence[Grouping], key: str) -> Survey:
    """As the spec's model takes it. `breakdown` lists the columns that group its rows, and `key` named them."""
    table, comparable = spec.tax_table, spec.comparable
    if table and table.unit and isinstance(data, MicroSpec):
        comparable = comparable or data.income  # as the file has it, before any equivalence scale
    others, by_household = (
        [*spec.breakdown_columns, *columns_for(table, data)],
        bool(table and table.unit == "household"),
    )
    records = read_records(data, breakdown, comparable, key, spec.amounts, others, by_household)
    if table:
        records = with_tax_units(records, data, table, comparable)
    return build_survey(records, data, spec.model.takes_all_incomes)


def with_wave_files(spec: Spec) -> Spec:
    """An EU-SILC spec with the paths of all files of its wave that it may need. Any other is returned as it is."""
    if not isinstance(spec.data, EuSilcSpec):
        return spec
    for_table = [*filter(None, [spec.comparable]), *columns_for(spec.tax_table, spec.data)]
    data = with_personal_files(with_register(spec.data), [*spec.breakdown_columns, *spec.amounts, *for_table])
    return spec.model_copy(update={"data": data})


def _read_table(spec: Spec, source: SharesSpec | GroupedSpec) -> Source:
    # These import numba, which a survey's own figures do without.
    from incdist_cli.data.tables.grouped import read_grouped
    from incdist_cli.data.tables.shares import read_shares

    if isinstance(source, SharesSpec):
        return Source(source, read_shares(source), None)
    if spec.missing_rich.regions:
        raise SpecError("missing_rich.non_response.regions", "response by region needs microdata, not classes.")
    classes = read_grouped(source, spec.model.takes_all_incomes)
    boundaries = "quantile" if classes.table.at_quantiles else "fixed"
    return Source(source.model_copy(update={"boundaries": boundaries}), classes, None)


def read_data(spec: Spec) -> Source:
    """Read what a spec's `data` section names, with its breakdown and any table of regions."""
    source, regions = with_wave_files(spec).data, spec.missing_rich.regions
    if source is None:
        raise SpecError("data", "a fit needs this section, as in `data: {kind: micro, path: f.csv, income: y}`.")
    if spec.breakdown and not isinstance(source, MicroSpec | EuSilcSpec):
        raise SpecError("breakdown", "this needs microdata. For a table of each group, use data.by.")
    if spec.amounts and not isinstance(source, MicroSpec | EuSilcSpec):
        raise SpecError("incomes" if spec.incomes else "sources", "this needs microdata, with a column for each.")
    if spec.tax_table and not isinstance(source, MicroSpec | EuSilcSpec):
        raise SpecError("tax_table", "this corrects microdata. To fit a tax table alone, give it as `data`.")
    if isinstance(source, SharesSpec | GroupedSpec):
        return _read_table(spec, source)
    if isinstance(source, EuSilcSpec):
        source = source.model_copy(update={"region": source.region or ("DB040" if regions else None)})
    survey = read_survey(spec, source, spec.breakdown or (), "breakdown")
    assert survey.records
    return Source(source, survey, read_regions(regions, survey.records, survey.used) if regions else None)
