"""`incdist simulate`."""

from incdist_cli.cli.shared import ForceFileOption, OutFileOption, SetOption, SpecArgument, command, hand_over


def simulate(
    spec_file: SpecArgument, out: OutFileOption = None, settings: SetOption = None, force: ForceFileOption = False
) -> None:
    """Draw incomes, a table of classes or a series of shares from a spec's model, as a survey would record them."""
    with command():
        from incdist_cli import api

        hand_over(api.simulate(spec_file, out=out, settings=settings or (), force=force), out)
