"""`incdist report`."""

import enum
from pathlib import Path
from typing import Annotated

import typer

from incdist_cli.cli.shared import command, console, notice
from incdist_cli.errors import InputError
from incdist_cli.files import whole_file


class FigureFormat(enum.StrEnum):
    PDF = "pdf"
    PNG = "png"


def _folder(path: Path) -> Path:
    """An imputed file stands for the folder beside it."""
    from incdist_cli.store.folder import imputation_folder

    if not path.is_file():
        return path
    if (folder := imputation_folder(path)).is_dir():
        return folder
    raise InputError(f"{path}: this is a file. Name the run's folder, as `incdist fit` gave it after 'Wrote'.")


def report(
    runs: Annotated[
        list[Path],
        typer.Argument(metavar="RUN...", help="Folders of fits, batches, comparisons, studies or imputations."),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .html, .md, .tex or .csv file (default: the terminal).")
    ] = None,
    figures: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write each figure to a file there.")] = None,
    figure_format: Annotated[FigureFormat, typer.Option(help="For --figures.")] = FigureFormat.PDF,
    currency: Annotated[
        str, typer.Option(metavar="TEXT", help="The unit of money, for the axes.")
    ] = "the data's units",
    force: Annotated[bool, typer.Option("--force", help="Replace files that are no earlier report.")] = False,
) -> None:
    """Show a finished run: the answer, whether to trust it, and the evidence."""
    with command():
        from incdist_cli.report.document import Heading
        from incdist_cli.report.sections import load_sections
        from incdist_cli.report.terminal import print_blocks
        from incdist_cli.report.writing import check_report_target, figure_files, write_report

        if out:
            check_report_target(out)
        formats = [*["svg"] * bool(out and out.suffix.lower() == ".html"), *[figure_format.value] * bool(figures)]
        sections = load_sections(list(map(_folder, runs)), currency, formats)
        files = figure_files(sections, figures, figure_format.value, force) if figures else {}
        if out:
            write_report(sections, out, {name: path for name, (path, _) in files.items()}, force)
            notice(f"Wrote {out}")
        for section in () if out else sections:
            print_blocks([*[Heading(section.title)] * (len(sections) > 1), *section.blocks], console())
        for path, content in files.values():
            with whole_file(path) as partial:
                partial.write_bytes(content)
        if figures:
            notice(f"Wrote {len(files)} figure(s) to {figures}")
