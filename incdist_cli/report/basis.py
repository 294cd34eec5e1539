"""What an estimate rests on, in sentences for a reader who will not look at the methods."""

from collections.abc import Iterable

from incdist_cli.data.tables.sampling_error import lacks_sampling_error
from incdist_cli.indicators.definitions import POVERTY_LINE
from incdist_cli.report.document import Line
from incdist_cli.spec.data import RowsSpec
from incdist_cli.spec.sections import Spec
from incdist_cli.spec.tax import TaxTableSpec
from incdist_cli.store.old_findings import as_notes

NO_CURRENCY = "the data's units"
GINI_MEANS = "The Gini is 0 if all have the same income, and 1 if one has it all."
INTERVAL_MEANS = "A 95% interval should hold the true figure 19 times in 20, if what it rests on is right."
SHARES_MEAN = "Top shares are of the corrected survey's total income, so they can differ from the tax table's own."
POVERTY_MEANS = f"The poor are those with under {POVERTY_LINE:.0%} of the median income."


def has_evidence(spec: Spec) -> bool:
    """Whether its correction rests on other data than the survey."""
    return bool(spec.tax_table or spec.outside_evidence or spec.missing_rich.regions)


def is_a_range(spec: Spec) -> bool:
    """Whether only its interval may be quoted."""
    return not spec.model.traits.assumes_a_shape and spec.missing_rich.corrects and not has_evidence(spec)


def is_censored(spec: Spec) -> bool:
    """Whether the survey's own figures take a top code for incomes."""
    return isinstance(spec.data, RowsSpec) and bool(spec.data.top_code)


def about_the_cap(spec: Spec) -> list[Line]:
    """What a top code means for the figures, or nothing if the spec has none."""
    if not is_censored(spec):
        return []
    text = "The survey's own figures take any capped incomes at face value, which understates inequality."
    if spec.model.traits.is_a_model and not has_evidence(spec):
        text += " The model's figures extrapolate the top from the incomes below the cap."
    return [Line(text)]


def _of_tax_table(table: TaxTableSpec, parts_at: float | None) -> str:
    parting = (
        f", which shows higher incomes than the survey for the richest {100 - 100 * parts_at:.3g}%" if parts_at else ""
    )
    source = (
        f"the tax tables of other waves ({', '.join(table.carried.waves)})"
        if table.carried
        else f"a tax table{parting}"
    )
    text = f"The correction rests on {source}. It holds if the table and the survey cover "
    nearly = "nearly " if table.concept == "near" else ""
    but_for = ", but for one factor" if table.concept == "level" else ""
    if table.comparable:
        text += (
            f"{nearly}the same people, if the table's income is {nearly}the survey's '{table.comparable}'{but_for}, "
        )
        text += "and if a correction of that carries over as estimated."
    else:
        text += f"{nearly}the same people and the same income{but_for}."
    if table.carried:
        text += " Their gap to the survey is carried to this wave, which tells little about how the top changed in it."
    if table.trust_from:
        used = 100 - 100 * table.trust_from
        text += f" Any brackets below the richest {used:.4g}% were set aside, so a conflict there would not show."
    return text


def rests_on(spec: Spec, notices: Iterable[str], parts_at: float | None = None) -> Line:
    """What the figures of runs with this spec rest on, and what they leave out.

    notices: the runs' notes. Those that are plain texts are read as an old folder's are.
    parts_at: the rank from which a tax table lies above the survey.
    """
    family, kind = spec.model.family, spec.data.kind if spec.data else "micro"
    form = ""
    if spec.model.traits.assumes_a_shape:
        form = f" It assumes that incomes follow one family of distributions ({family})."
    if spec.tax_table:
        return Line(_of_tax_table(spec.tax_table, parts_at) + form)
    if spec.missing_rich.corrects and has_evidence(spec):
        other = "figures from another source" if spec.outside_evidence else "response rates by region"
        return Line(f"The correction rests on {other}, and holds if they are of the same people and incomes.{form}")
    if spec.missing_rich.corrects and form:
        return Line(
            "The correction rests on assumptions alone, since no tax table was given: that incomes follow one family "
            f"of distributions ({family}), and that the rich are missed in the stated way. On real incomes it tends to "
            "come out too high."
        )
    if spec.missing_rich.corrects:
        return Line(
            "With no tax table, the range rests on how much other surveys are known to miss. Quote the whole range, "
            "and not its middle."
        )
    if spec.outside_evidence:
        return Line(
            f"The model's figures also rest on figures from another source, which must be of the same incomes.{form}"
        )
    if kind in ("micro", "eu-silc"):
        return Line("No correction is made for rich people whom the survey misses, or who report too little.")
    limits = (
        f"{form} On real incomes its interval is often too narrow."
        if form
        else " Poverty rates and the very top are interpolated, so they are rougher than the Gini."
    )
    text = f"The estimate rests on a published table.{limits}"
    if lacks_sampling_error(spec.data, as_notes(notices)):
        text += " The intervals leave out the sampling error of any survey behind the table."
    if getattr(spec.data, "repeated", None) == "both":
        text += " A period that is given twice marks a change of method, so a change across it may not be real."
    return Line(text)
