"""Simulated files in the place of the papers' data that we lack."""

import numpy as np

from incdist_cli.spec import yaml12


def write_stand_ins(folder):
    """Into a copy of configs/papers."""
    rng = np.random.default_rng(0)
    (folder / "fies_2020.csv").write_text("households,upper\n" + "".join(f"workers,{k + 2}\n" for k in range(9)))
    months = "".join(f"2000-{month:02},8,13,18,24,37\n" for month in range(1, 13))
    (folder / "fies_monthly.csv").write_text("month,q1,q2,q3,q4,q5\n" + months)
    engel = yaml12.parse((folder / "decoster-belgium.yaml").read_text())[0]["impute"]
    for name, keys in (("donor", ("goods", "smooth", "linear")), ("recipient", ("smooth", "linear"))):
        columns = [column for key in keys for column in engel[key]]
        values = rng.gamma(3, size=(200, len(columns)))
        np.savetxt(folder / engel[name], values, delimiter=",", header=",".join(columns), comments="")
