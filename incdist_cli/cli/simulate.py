"""`incdist simulate`."""

from incdist_cli.cli.shared import ForceFileOption, OutFileOption, SetOption, SpecArgument, command, deliver


def simulate(
    spec_file: SpecArgument, out: OutFileOption = None, settings: SetOption = None, force: ForceFileOption = False
) -> None:
    """Draw incomes, a table of classes or a series of shares from a spec's model, as a survey would record them."""
    with command():
        from incdist_cli.io.writing import check_table_target
        from incdist_cli.models.simulation import simulated_table
        from incdist_cli.spec.loading import load_spec

        spec, origin = load_spec(spec_file, settings or ())
        if out:
            check_table_target(out)
        with origin.locating():
            deliver(simulated_table(spec), out, force)
