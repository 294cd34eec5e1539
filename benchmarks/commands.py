"""Seconds for whole commands. These depend on the machine, so they have no target."""

import os
import tempfile
from pathlib import Path

from benchmarks.measure import Finding, command

SPEC = Path(__file__).parents[1] / "configs" / "eu-silc.yaml"


def run():
    yield Finding("`incdist --help`", min(command("--help")[0] for _ in range(5)))
    label, settings = "the simulated wave", []
    if real := os.environ.get("INCDIST_REFERENCE_DATA"):
        label, wave = "Spain 2016", Path(real).resolve() / "silc-spain" / "esudb16h.csv.gz"
        settings = ["--set", f"data={{kind: eu-silc, path: '{wave}', unit: household}}"]
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"INCDIST_CACHE_DIR": folder}
        words = ("fit", SPEC, *settings, "--out", Path(folder) / "run", "--force", "--strict")
        yield Finding(f"first `fit` of {label}, compiling", command(*words, env=env)[0])
        for jobs in (1, 2):
            seconds = sorted(command(*words, "--jobs", jobs, env=env)[0] for _ in range(3))
            yield Finding(f"later `fit` with --jobs {jobs}, median of 3", seconds[1])
