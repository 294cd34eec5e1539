"""Reporting and response blocks, and the observed distribution that they make of a family."""

from incdist_cli.missing_rich.lpu import LPU
from incdist_cli.missing_rich.truncation import TRUNCATION

REPORTING = {block.form: block for block in (LPU,)}
RESPONSE = {block.form: block for block in (TRUNCATION,)}
