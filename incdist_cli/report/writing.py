"""A report's files."""

import os
from collections.abc import Sequence
from pathlib import Path

from incdist_cli.errors import InputError
from incdist_cli.files import whole_file
from incdist_cli.report import exports, page
from incdist_cli.report.figures.style import CREATOR
from incdist_cli.report.sections import Section

_ENDINGS = (".html", ".md", ".tex", ".csv")


def check_report_target(out: Path) -> None:
    if out.suffix.lower() not in _ENDINGS:
        raise InputError(
            f"{out}: the name must end in {', '.join(_ENDINGS[:-1])} or {_ENDINGS[-1]}. For PDF or PNG figures, "
            "give --figures DIR."
        )
    if out.is_dir():
        raise InputError(f"{out}: this is a folder. Give a file name to --out.")


def _is_a_report(old: bytes, new: bytes, ending: str) -> bool:
    """A CSV has no mark, so its header must do."""
    if ending == ".csv":
        return old.partition(b"\n")[0] == new.partition(b"\n")[0]
    return (page.MARK if ending == ".html" else exports.MARK).encode() in old


def write_report(sections: Sequence[Section], out: Path, figures: dict[str, Path], force: bool) -> None:
    """An earlier report is replaced, and any other file only with `force`."""
    ending = out.suffix.lower()
    files = {name: Path(os.path.relpath(path, out.parent)).as_posix() for name, path in figures.items()}
    if ending in (".md", ".tex"):
        text = (exports.as_markdown if ending == ".md" else exports.as_latex)(sections, files)
    else:
        text = (page.as_html if ending == ".html" else exports.as_csv)(sections)
    # Excel needs the mark to read accents.
    content = text.encode("utf-8-sig" if ending == ".csv" and not text.isascii() else "utf-8")
    if out.exists() and out.stat().st_size and not force and not _is_a_report(out.read_bytes(), content, ending):
        raise InputError(f"{out}: this file exists, and is no such report. Choose another --out, or add --force.")
    with whole_file(out) as partial:
        partial.write_bytes(content)


def figure_files(sections: Sequence[Section], folder: Path, form: str, force: bool) -> dict[str, tuple[Path, bytes]]:
    """By each figure's name. Those of an earlier report may be replaced, and others only with `force`."""
    files = {
        name: (folder / f"{name}.{form}", content)
        for section in sections
        for (name, own), content in section.pictures.items()
        if own == form
    }
    for path, _ in files.values():
        if path.exists() and not force and CREATOR.encode() not in path.read_bytes():
            raise InputError(
                f"{path}: this file exists, and is not from a report. Choose another folder, or add --force."
            )
    return files
