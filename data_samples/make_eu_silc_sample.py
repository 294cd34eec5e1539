"""Write the simulated H and D files beside this script. The incomes come from `incdist simulate`'s code."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from incdist_cli.io.writing import write_table
from incdist_cli.models.simulation import Simulation
from incdist_cli.spec.loading import load_spec

HERE = Path(__file__).parent

spec, _ = load_spec(HERE.parent / "configs" / "eu-silc.yaml")
equivalised = Simulation(spec).table()["income"].to_numpy()
count, rng = equivalised.size, np.random.default_rng(1)
adults, children = rng.choice([1, 2, 3], count, p=[0.3, 0.55, 0.15]), rng.poisson(0.5, count)
scale = np.round(1 + 0.5 * (adults - 1) + 0.3 * children, 1)
disposable = np.round(equivalised * scale)
disposable[rng.choice(count, 12, replace=False)] = [0] * 8 + [-500] * 4  # as every real wave has
year, country, ids = np.full(count, 2020), np.full(count, "XX"), np.arange(1, count + 1)
households = {"HB010": year, "HB020": country, "HB030": ids, "HY020": disposable}
households |= {"HX040": adults + children, "HX050": scale}
register = {"DB010": year, "DB020": country, "DB030": ids, "DB090": rng.gamma(6, 100, count).round(1)}
write_table(pa.table(households), HERE / "simulated_2020h.csv", force=True)
write_table(pa.table(register), HERE / "simulated_2020d.csv", force=True)
