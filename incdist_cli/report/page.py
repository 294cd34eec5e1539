"""The report as one HTML file that loads nothing and runs nothing."""

import base64
import itertools
from collections.abc import Sequence

import jinja2

from incdist_cli.report.document import Figure, Table
from incdist_cli.report.sections import Section
from incdist_cli.text import printable

MARK = '<meta name="generator" content="incdist report">'
_LONG_TABLE = 30  # rows; a longer one scrolls under its headings


def as_html(sections: Sequence[Section]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("incdist_cli.report", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    # Figures and tables that follow each other share a grid.
    pages = [
        (
            section,
            [
                (side, list(run))
                for side, run in itertools.groupby(section.blocks, lambda b: isinstance(b, Figure | Table))
            ],
        )
        for section in sections
    ]
    return printable(environment.get_template("page.html").render(pages=pages, long_table=_LONG_TABLE)) + "\n"
