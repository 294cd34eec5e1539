"""`incdist impute`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from incdist_cli.cli.shared import (
    ForceFileOption,
    OutFileOption,
    SetOption,
    SpecArgument,
    command,
    console,
    deliver,
    notice,
)
from incdist_cli.errors import InputError

if TYPE_CHECKING:
    from incdist_cli.spec.imputation import EngelSpec
    from incdist_cli.spec.sections import Spec


def _spare_inputs(out: Path | None, inputs: Iterable[Path]) -> None:
    if out and out.exists() and any(out.samefile(path) for path in inputs if path.exists()):
        raise InputError(f"{out}: this is one of the inputs, which are never replaced. Choose another --out.")


def _correct(spec: "Spec", out: Path | None, force: bool) -> None:
    from incdist_cli.report.incomes import compare_with_run
    from incdist_cli.workflows import correction as imputing

    imputed = imputing.impute(spec)
    _spare_inputs(out, imputed.inputs)
    deliver(imputed.table, out, force)
    for line in compare_with_run(imputed.indicators, imputed.run):
        notice(line)


def _add_spending(spec: "EngelSpec", out: Path | None, force: bool) -> None:
    from incdist_cli.report.expenditure import print_expenditure
    from incdist_cli.store.folder import check_target, imputation_folder, kind_of, write_run
    from incdist_cli.workflows.expenditure import impute_expenditure

    _spare_inputs(out, [Path(spec.donor.path), Path(spec.recipient.path)])
    folder = out and imputation_folder(out)
    if folder:  # an imputation's folder goes with its file, which has a guard of its own
        check_target(folder, replace := force or kind_of(folder) == "imputation")
    table, account = impute_expenditure(spec)
    deliver(table, out, force)
    print_expenditure(account, console(stderr=out is None))
    if folder:
        write_run(account, folder, replace)
        notice(f"Wrote the curves and checks to {folder}")


def impute(
    spec_file: SpecArgument, out: OutFileOption = None, settings: SetOption = None, force: ForceFileOption = False
) -> None:
    """Add spending to an income file, or write a survey back with the corrections of a finished run."""
    with command():
        from incdist_cli.io.writing import check_table_target
        from incdist_cli.spec.imputation import EngelSpec
        from incdist_cli.spec.loading import load_spec

        spec, origin = load_spec(spec_file, settings or ())
        if out:
            check_table_target(out)
        with origin.locating():
            if isinstance(spec.impute, EngelSpec):
                _add_spending(spec.impute, out, force)
            else:
                _correct(spec, out, force)
