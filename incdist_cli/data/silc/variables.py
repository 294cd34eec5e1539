"""EU-SILC's variables, and the columns that incdist makes of them and offers by name."""

import re

from incdist_cli.spec.tax import TAXABLE

# The year, the country and the id, in each of the four files.
H_KEY = ("HB010", "HB020", "HB030")
D_KEY = ("DB010", "DB020", "DB030")
P_KEY = ("PB010", "PB020", "PB030")
R_KEY = ("RB010", "RB020", "RB030")

EQUIVALISED = "HX090"
DISPOSABLE = "HY020"
SPANISH = "vhRentaa"  # the disposable income of Spain's own figures
INFLATION = "HY025"  # for members who did not respond
SCALES = ("HX050", "HX240")  # the modified OECD scale; the second is its name in Spain's release
SIZES = ("HX040", "HB120")  # the second is its name from 2021 on
HOUSEHOLD_WEIGHT = "DB090"
PERSON_WEIGHT = "RB050"
STRATA = ("DB050", "DB040")  # the first is seldom released, and regions then stand in
PSU = "DB060"

MAIN_INCOME = "disposable"

# The concepts of income that the H file states as totals.
TOTALS = {"gross": "HY010", "before_transfers": "HY023", "before_transfers_except_pensions": "HY022"}
MARKET = "market"

PRIVATE_PENSIONS = "PY080G"  # a part of disposable income from 2011 on, and in some releases before
COMPANY_CAR, OLD_COMPANY_CAR = "PY021G", "PY020G"  # the second is its name before 2007

# The gross components of disposable income, by source, with their signs. Those of the P file are each adult's.
SOURCES = {
    "employment": {"PY010G": 1, COMPANY_CAR: 1},
    "self_employment": {"PY050G": 1},
    "capital": {"HY040G": 1, "HY090G": 1, PRIVATE_PENSIONS: 1},
    "pensions": {"PY100G": 1, "PY110G": 1},
    "benefits": dict.fromkeys(("PY090G", "PY120G", "PY130G", "PY140G", "HY050G", "HY060G", "HY070G"), 1),
    "other": {"HY080G": 1, "HY110G": 1, "HY130G": -1},
    "taxes": {"HY120G": -1, "HY140G": -1},
}
COMPONENTS = [*(variable for parts in SOURCES.values() for variable in parts), OLD_COMPANY_CAR]

# An adult's taxable income is these of the P file, and an equal part of these of the household's.
OWN_TAXABLE = ("PY010G", COMPANY_CAR, "PY050G", PRIVATE_PENSIONS, "PY090G", "PY100G", "PY110G", "PY120G", "PY130G")
SHARED_TAXABLE = ("HY040G", "HY090G")

AMOUNTS = (MAIN_INCOME, *TOTALS, MARKET, *SOURCES)  # each is a household's total
OF_PERSONS = ("age", "age_group", "sex")
OFFERED = (*AMOUNTS, *OF_PERSONS, TAXABLE)


def offered_as(name: str) -> str | None:
    """The offered column that a spec's name stands for, whatever its case."""
    return name.casefold() if name.casefold() in OFFERED else None


def is_in_p_file(name: str) -> bool:
    """By its name, as `PY010G` and `PL031` are."""
    return bool(re.match(r"(?i)p[a-z]{0,2}\d\d", name))


def is_of_persons(name: str) -> bool:
    """Whether a column differs between a household's members, so that the survey needs a row for each."""
    return (
        offered_as(name) in (*OF_PERSONS, TAXABLE) or is_in_p_file(name) or bool(re.match(r"(?i)r[a-z]\d{3}|vr", name))
    )


def may_need_p_file(name: str) -> bool:
    return offered_as(name) in (MARKET, *SOURCES, TAXABLE) or is_in_p_file(name)
