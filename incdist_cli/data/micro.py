"""`kind: micro`: a row a household or a person, in columns that the spec names."""

import numpy as np
import pyarrow.compute as pc

from incdist_cli.data.survey import Records, read_weights
from incdist_cli.io.codes import group_numbers
from incdist_cli.io.numbers import is_missing
from incdist_cli.io.table import chosen_rows, open_data
from incdist_cli.spec.data import MicroSpec


def read_micro(spec: MicroSpec) -> Records:
    table = open_data(spec)
    description = [f"Read {len(table):,} rows of {table.path.name}."]
    notices = list(table.notices)
    if spec.filters:
        table = chosen_rows(table, spec)
        description.append(f"{len(table):,} of them match data.{'group' if spec.group else 'where'}.")
    income = table.numbers(spec.income)
    table.refuse_total(spec.income, income)
    weight = read_weights(table, spec.weight) if spec.weight else np.ones(len(table))
    description.append(f"Income: {spec.income}. Weight: {spec.weight or 'none, so all rows count alike'}.")

    households = None
    if spec.household:
        ids = table.labels(spec.household)
        absent = np.asarray(is_missing(ids)) & (income > 0)
        table.refuse(absent, spec.household, "is no household id. Fill it in, or take data.household out.")
        households = group_numbers(ids)
        description.append(f"Rows with the same {spec.household} count as one observation.")
        known = ~np.isnan(income)
        any_member = np.zeros(len(pc.unique(ids)))
        any_member[households[known]] = income[known]
        if not np.allclose(any_member[households[known]], income[known], rtol=1e-6, atol=0):
            notices.append(
                f"Incomes differ between rows with the same {spec.household}. That is right for personal incomes; "
                "for household incomes it means that ids repeat, perhaps across years or countries."
            )
    regions = table.labels(spec.region) if spec.region else None
    return Records(table, income, weight, households, regions, description, notices)
