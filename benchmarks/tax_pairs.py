"""Real surveys with real tax tables: thresholds that were held out, and a correction that is carried to another income.

It needs INCDIST_REFERENCE_DATA.
"""

import pandas as pd

import incdist_cli as incdist
from benchmarks.measure import Finding
from benchmarks.reference_data import reference_folder
from incdist_cli.indicators.of_sample import sample_indicators

HELD_OUT = {"p999": 0.999, "p9999": 0.9999}
FLEXIBLE = {"model": {"family": "flexible"}}
JUDGED = ("mean", "median", "gini", "top10_share", "top1_share", "top01_share", "poverty_rate")


def spanish(folder, year, income="fiscal_approx"):
    design = {"strata": "DB040", "psu": "DB060"} if year > 2010 else {}
    data = {"kind": "micro", "path": folder / f"spain_adults_{year}.csv.gz", "income": income, "weight": "PB040"}
    table = pd.read_csv(folder / "spain_tax_top.csv").query(f"survey_year == {year}")
    return data | {"household": "HB030"} | design, table


def pairs(folder):
    for year in (2006, 2007, 2011, 2012):
        yield f"Spain {year}", *spanish(folder, year)
    data = {"kind": "micro", "path": folder / "us_cps_wages_2014.csv.gz", "income": "wage", "weight": "weight"}
    table = pd.read_csv(folder / "us_w2_percentiles_2014.csv").assign(p=lambda own: (own.percentile / 100).round(6))
    yield "US wages 2014", data | {"household": ["fips", "h_seq"]}, table.query("p >= 0.9")


def held_out(name, data, table):
    """Thresholds alone, since the mean of the last bracket would give the answer away."""
    given = {"path": table.query("p <= 0.99"), "rank": "p", "lower": "threshold"}
    indicators = {key: {"figure": "quantile", "rank": rank} for key, rank in HELD_OUT.items()}
    run = incdist.fit(FLEXIBLE | {"data": data, "tax_table": given, "indicators": indicators})
    rows = run.summary.to_pandas().set_index("name")
    for key, rank in HELD_OUT.items():
        true, own = table.set_index("p").threshold[rank], rows.loc[key]
        seen = rows["median"][f"direct_{key}"]
        ends = f"{own.hpd_low / true:.2f} to {own.hpd_high / true:.2f}; survey {seen / true:.2f}"
        yield Finding(f"{name}: P{100 * rank:g} over the table's ({ends})", own["median"] / true)


def carried(folder):
    """Spain 2011: the run, and the indicators of its corrected file."""
    data, table = spanish(folder, 2011, "eq_income")
    tax = {"path": table, "rank": "p", "lower": "threshold", "comparable": "fiscal_approx"}
    run = incdist.fit(FLEXIBLE | {"data": data, "tax_table": tax})
    rows = incdist.impute(run).table.to_pandas().query("status != 'left_out'")
    found = sample_indicators(rows.income_corrected.to_numpy(), rows.weight_corrected.to_numpy())._asdict()
    return run, {name: found[name] for name in JUDGED}


def run():
    folder = reference_folder() / "tax-pairs"
    for pair in pairs(folder):
        yield from held_out(*pair)
    fitted, found = carried(folder)
    rows = fitted.summary.to_pandas().set_index("name")
    for name, value in found.items():
        own, seen = rows.loc[name], rows["median"][f"direct_{name}"]
        label = f"{name}: survey {seen:.5g}, run {own['median']:.5g}, file {value:.5g}; gap in sd"
        yield Finding(label, abs(value - own["median"]) / own.sd, most=2)
