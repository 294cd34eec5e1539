"""The package as users get it. These need the package index, so only `make test-install` runs them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    return subprocess.run([str(word) for word in command], check=True, **options)


def snapshot(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_fit_and_report_work_from_a_read_only_install(tmp_path, source):
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT, capture_output=True)
        package = next((tmp_path / "dist").glob("*.whl"))
    else:
        package = f"git+{ROOT.as_uri()}"
    environment, work = tmp_path / "environment", tmp_path / "work"
    run(sys.executable, "-m", "venv", environment)
    run(environment / "bin" / "pip", "install", "--quiet", package)
    before = snapshot(environment)
    run("chmod", "-R", "a-w", environment)
    try:
        options = {"cwd": tmp_path, "env": os.environ | {"INCDIST_CACHE_DIR": str(tmp_path / "cache")}}
        run(environment / "bin" / "incdist", "init", work, **options)
        run(environment / "bin" / "incdist", "fit", work / "missing-rich.yaml", "--strict", **options)
        assert (work / "runs" / "missing-rich" / "draws.parquet").is_file()
        words = "report", work / "runs" / "missing-rich", "--out", "r.html"
        assert b"Compiling" not in run(environment / "bin" / "incdist", *words, capture_output=True, **options).stderr
        assert "Gini, corrected" in (tmp_path / "r.html").read_text()
        assert snapshot(environment) == before  # permissions do not bind root, so check that nothing was written
    finally:
        run("chmod", "-R", "u+w", environment)
        shutil.rmtree(environment)
