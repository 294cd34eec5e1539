"""`incdist impute`."""

from incdist_cli.cli.shared import ForceFileOption, OutFileOption, SetOption, SpecArgument, command, deliver, notice
from incdist_cli.errors import InputError


def impute(
    spec_file: SpecArgument, out: OutFileOption = None, settings: SetOption = None, force: ForceFileOption = False
) -> None:
    """Write a survey back with the corrections of a finished run."""
    with command():
        from incdist_cli.data.writing import check_table_target
        from incdist_cli.report.terminal import compare_with_run
        from incdist_cli.runs import imputing
        from incdist_cli.spec.loading import load_spec

        spec, origin = load_spec(spec_file, settings or ())
        if out:
            check_table_target(out)
        with origin.locating():
            imputed = imputing.impute(spec)
        if out and out.exists() and any(out.samefile(path) for path in imputed.inputs if path.exists()):
            raise InputError(f"{out}: this is one of the inputs, which are never replaced. Choose another --out.")
        deliver(imputed.table, out, force)
        for line in compare_with_run(imputed.indicators, imputed.run):
            notice(line)
