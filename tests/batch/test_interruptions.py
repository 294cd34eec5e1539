"""Real processes, killed: the command itself, and a worker of a Dask cluster on loopback."""

import contextlib
import json
import subprocess
import sys
import time

import pyarrow.parquet as pq
import pytest

from tests.batch.test_running import write_groups
from tests.support import BOTH_BLOCKS, read_draws, read_facts


@contextlib.contextmanager
def started(module, *words):
    with subprocess.Popen([sys.executable, "-m", module, *map(str, words)], stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def cluster(tmp_path):
    file, local = tmp_path / "scheduler.json", ("--host", "127.0.0.1", "--no-dashboard")
    with contextlib.ExitStack() as stack:
        options = ("--port", 0, "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file)
        stack.enter_context(started("dask", "scheduler", *local, *options))
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        options = ("--nthreads", 1, "--no-nanny", "--local-directory", tmp_path, "--dashboard-address", "127.0.0.1:0")
        yield address, [stack.enter_context(started("dask", "worker", address, *local, *options)) for _ in range(2)]


@pytest.fixture(params=["simulated", "spain"])
def spec(request, tmp_path, write_spec):
    if request.param == "spain":
        data = {"kind": "eu-silc", "path": str(request.getfixturevalue("reference_data") / "silc-spain")}
        return write_spec(data=data, missing_rich=BOTH_BLOCKS, sampler={})
    write_groups(tmp_path / "groups.csv", {f"g{k}": k / 10 for k in range(3, 11)})
    return write_spec(data={"kind": "micro", "path": "groups.csv", "income": "income", "by": "country"}, sampler={})


def runs(folder):
    return sorted(path.parent.name for path in folder.glob("[!.]*/run.json"))


def results(folder):
    return pq.read_table(folder / "summary.parquet"), {name: read_draws(folder / name) for name in runs(folder)}


def test_a_batch_ends_the_same_if_it_or_a_worker_is_killed(incdist, spec, tmp_path, cluster):
    whole, killed, remote = (tmp_path / name for name in ("whole", "killed", "remote"))
    assert incdist("fit", spec, "--out", whole, "--jobs", 1).exit_code == 0

    with started("incdist_cli", "fit", spec, "--out", killed, "--jobs", 2) as command:
        wait_until(lambda: len(runs(killed)) >= 2 or command.poll() is not None)
    assert not read_facts(killed)["finished"]
    assert incdist("fit", spec, "--out", killed, "--jobs", 1).exit_code == 0
    counts = read_facts(killed)["units"]
    assert counts["skipped"] >= 2 and counts["fitted"] >= 1
    assert results(killed) == results(whole) and not list(killed.glob(".*partial*"))

    address, workers = cluster
    with started("incdist_cli", "fit", spec, "--out", remote, "--scheduler", address) as command:
        wait_until(lambda: runs(remote) or command.poll() is not None)
        workers[0].kill()
        assert len(runs(remote)) < len(runs(whole)) and command.wait(240) == 0
    assert results(remote) == results(whole)


def test_a_study_and_a_single_fit_are_the_same_on_a_cluster(incdist, write_spec, tmp_path, cluster):
    study = write_spec(
        data=None,
        model={"family": "lognormal"},
        simulate={"kind": "grouped", "n": 1000, "parameters": {"mu": 1, "sigma2": 0.5}},
        compare={"families": ["lognormal", "fisk"]},
        study={"replications": 13},
    )
    for command, spec, table in (("compare-ml", study, "replications"), ("fit", write_spec(), "draws")):
        for out, options in (("here", ()), ("there", ("--scheduler", cluster[0]))):
            assert incdist(command, spec, "--out", tmp_path / out, "--force", *options).exit_code == 0
        assert pq.read_table(tmp_path / "here" / f"{table}.parquet") == pq.read_table(
            tmp_path / "there" / f"{table}.parquet"
        )


def test_an_address_that_is_none_is_a_clear_error(incdist, write_spec):
    result = incdist("fit", write_spec(), "--scheduler", "nonsense://")
    assert result.exit_code == 2 and "no Dask scheduler" in result.stderr
