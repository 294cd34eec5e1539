"""Simulated households, and the score of an imputation on the US Consumer Expenditure Survey."""

import numpy as np
from scipy import stats

from incdist_cli.spec.imputation import EngelSpec
from incdist_cli.workflows.expenditure import impute_expenditure

US_GOODS = ["FOODCQ", "HEALTHCQ", "TOBACCCQ", "FOOTWRCQ"]


def households(size, rng):
    """Food's spread grows with income. A third smoke, and a shared taste links the two goods."""
    income, taste, children = rng.lognormal(10.3, 0.6, size).round(), rng.normal(size=size), rng.poisson(0.8, size)
    region = rng.choice(["north", "south", "west"], size)
    smokes = rng.normal(taste) > 1 - 0.9 * (region == "south")
    return {
        "id": np.arange(size),
        "income": income,
        "age": rng.integers(20, 85, size),
        "children": children,
        "region": region,
        "food": (20 * income**0.5 * np.exp(0.15 * children + 0.3 * taste)).round(),
        "tobacco": (smokes * rng.lognormal(6 + 0.3 * taste, 0.6)).round(),
    }


def us_scores(folder, noise):
    files = {name: str(folder / "budget" / f"us_ce_2015_{name}.csv") for name in ("donor", "recipient")}
    keys = {"smooth": ["FINCBTAX", "AGE"], "logs": ["FINCBTAX"], "linear": ["FAM_SIZE", "PERSLT18", "REGION", "SEX"]}
    table, _ = impute_expenditure(EngelSpec(**files, **keys, goods=US_GOODS, categorical=["REGION"], noise=noise))
    table = table.filter(table[f"{US_GOODS[0]}_imputed"].is_valid())
    income = table["FINCBTAX"].to_numpy().astype(float)
    quintiles = np.array_split(np.argsort(income, kind="stable"), 5)
    for good in US_GOODS:
        true, imputed = table[good].to_numpy().astype(float), table[f"{good}_imputed"].to_numpy()
        yield {
            "true zeros": np.mean(true == 0),
            "zeros": np.mean(imputed == 0),
            "mean over true": imputed.mean() / true.mean(),
            "kolmogorov": stats.ks_2samp(true, imputed).statistic,
            "by quintile": np.array([imputed[rows].mean() / true[rows].mean() for rows in quintiles]),
        }
