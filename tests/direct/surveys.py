"""Small surveys with known designs. r_survey.R reads the file that `python -m tests.direct.surveys FILE` writes."""

import sys

import numpy as np
import pandas as pd
from scipy import linalg, special

import incdist_cli as incdist
from incdist_cli.data.sources import read_data
from incdist_cli.io.frames import providing
from incdist_cli.workflows.requests import request
from tests.support import QUICK

STRATA = 15


def noise(count, stream):
    """Uniform numbers that no library's generator can change."""
    return np.array([(pow(48271 + 2 * stream, k + 7, 2**31 - 1) + 0.5) / 2**31 for k in range(count)])


def clustered():
    """Two PSUs of 60 rows in each stratum, with every kind of replicate weights."""
    psu = np.arange(STRATA * 2 * 60) // 60
    stratum, second = psu // 2, psu % 2
    scores = 0.2 * special.ndtri(noise(2 * STRATA, 0))[psu] + 0.6 * special.ndtri(noise(psu.size, 1)) + 0.02 * stratum
    weight, signs = 50 + 100 * noise(psu.size, 2), linalg.hadamard(16)[:, 1:]
    swings, ring = signs[:, stratum] * (2 * second - 1), linalg.hadamard(32)[:, 1:]
    factors = {
        "bootstrap": 2.0 * ((noise(200 * STRATA, 3).reshape(200, -1) < 0.5)[:, stratum] == second),
        "jackknife": np.array([np.where(stratum == k // 2, 2.0 * (psu != k), 1) for k in range(2 * STRATA)]),
        "jk1": np.array([(psu != k) * 2 * STRATA / (2 * STRATA - 1) for k in range(2 * STRATA)]),
        "brr": 1.0 + swings,
        "fay": 1 + 0.7 * swings,
        "sdr": 1 + 2**-1.5 * (ring[:, psu] - ring[:, psu + 1]),
    }
    columns = {"income": 20_000 * np.exp(scores), "weight": weight, "stratum": stratum, "psu": second}
    columns["region"] = np.where(noise(psu.size, 4) < 0.2 + 0.03 * stratum, "north", "south")
    replicates = {f"{name}_{k}": weight * own for name, rows in factors.items() for k, own in enumerate(rows)}
    return pd.DataFrame(columns | replicates)


def spec_of(sections=None, **data):
    return {"data": {"kind": "micro", "income": "income", "weight": "weight"} | data, "sampler": QUICK} | (
        sections or {}
    )


def read_spec(spec, frame=None):
    specs, frames = request(spec, (), {"data.path": frame})
    with providing(frames):
        return read_data(specs[0].spec).data


def read(frame, **data):
    return read_spec(spec_of(**data), frame)


def estimator(frame, **data):
    records = read(frame, **data).records
    return records.estimator(records.known)


def fit(frame, sections=None, **data):
    return incdist.fit(spec_of(sections, **data), frame)


def rows(table, *keys):
    return {tuple(row[key] for key in keys) if keys else row["name"]: row for row in table.to_pylist()}


if __name__ == "__main__":
    clustered().to_csv(sys.argv[1], index=False)
