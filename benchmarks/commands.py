"""Whole commands, against Python importing the libraries that they cannot do without."""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import Finding, command

ROOT = Path(__file__).parents[1]
SPEC = ROOT / "configs" / "eu-silc.yaml"
IMPORTS = "import numba, pyarrow.parquet, pydantic, typer, yaml, scipy.special"
REPEATS = 9


def bare_imports():
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", IMPORTS], check=True)
    return time.perf_counter() - started


def run():
    compileall.compile_dir(ROOT / "incdist_cli", quiet=1)  # as pip does for an installed package
    yield Finding("`incdist --help`", min(command("--help")[0] for _ in range(5)))
    label, settings = "the simulated wave", []
    if real := os.environ.get("INCDIST_REFERENCE_DATA"):
        label, wave = "Spain 2016", Path(real).resolve() / "silc-spain" / "esudb16h.csv.gz"
        settings = ["--set", f"data={{kind: eu-silc, path: '{wave}', unit: household}}"]
    with tempfile.TemporaryDirectory() as folder:
        env, out = os.environ | {"INCDIST_CACHE_DIR": folder}, Path(folder) / "run"
        words = ("fit", SPEC, *settings, "--out", out, "--force", "--strict")
        yield Finding(f"first `fit` of {label}, compiling", command(*words, env=env)[0])
        yield Finding("first `report` on it", command("report", out, "--out", out / "r.html", env=env)[0])
        pairs = [(command(*words, "--jobs", 1, env=env)[0], bare_imports()) for _ in range(REPEATS)]
        fit, imports = map(statistics.median, zip(*pairs))
        yield Finding(f"later `fit` with --jobs 1, median of {REPEATS}", fit)
        yield Finding("that over the bare imports, timed in turns with it", fit / imports, most=3)
        yield Finding("with --jobs 2", statistics.median(command(*words, "--jobs", 2, env=env)[0] for _ in range(3)))
