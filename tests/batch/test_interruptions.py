"""Real processes, killed: the command itself, and a worker of a Dask cluster on loopback."""

import contextlib
import json
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

from tests.batch.test_running import write_groups
from tests.support import BOTH_BLOCKS, read_draws, read_facts

LOCAL = ("--host", "127.0.0.1", "--no-dashboard")


@contextlib.contextmanager
def started(module, *words, stderr=subprocess.DEVNULL):
    with subprocess.Popen([sys.executable, "-m", module, *map(str, words)], stderr=stderr) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextlib.contextmanager
def scheduler(folder):
    file = folder / "scheduler.json"
    options = ("--port", 0, "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file)
    with started("dask", "scheduler", *LOCAL, *options) as process:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        yield process, json.loads(file.read_text())["address"]


@pytest.fixture
def cluster(tmp_path):
    with contextlib.ExitStack() as stack:
        _, address = stack.enter_context(scheduler(tmp_path))
        options = ("--nthreads", 1, "--no-nanny", "--local-directory", tmp_path, "--dashboard-address", "127.0.0.1:0")
        yield address, [stack.enter_context(started("dask", "worker", address, *LOCAL, *options)) for _ in range(2)]


@pytest.fixture(params=["simulated", pytest.param("spain", marks=pytest.mark.real)])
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


@pytest.mark.slow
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


@pytest.mark.slow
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


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def finished_batch(incdist, write_spec, tmp_path):
    write_groups(tmp_path / "groups.csv", {"A": 0.4, "B": 0.5})
    data = {"kind": "micro", "path": "groups.csv", "income": "income", "by": "country"}
    spec = write_spec(data=data, model={"family": "lognormal"})
    assert incdist("fit", spec, "--out", tmp_path / "out", "--jobs", 1).exit_code == 0
    return spec


@contextlib.contextmanager
def no_scheduler(kind):
    """A port of this test's own on loopback."""

    def refuse(server):
        with contextlib.suppress(OSError):
            while True:
                with server.accept()[0] as connection:
                    connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")
                    connection.recv(1000)

    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        if kind == "closed":
            server.close()
        elif kind == "a web server":
            threading.Thread(target=refuse, args=(server,), daemon=True).start()
        yield address


def impatient_fit(*words):
    code = "from incdist_cli.workflows import cluster; cluster._CONNECT_SECONDS = 1; import incdist_cli.__main__"
    return subprocess.run([sys.executable, "-c", code, "fit", *words], capture_output=True, text=True)


@pytest.mark.parametrize(
    ("kind", "out"), [("closed", "out"), ("closed", "new"), ("silent", "out"), ("a web server", "out")]
)
def test_a_scheduler_that_does_not_answer_gives_one_error_and_changes_nothing(finished_batch, tmp_path, kind, out):
    before = snapshot(tmp_path)
    with no_scheduler(kind) as address:
        result = impatient_fit(finished_batch, "--out", tmp_path / out, "--scheduler", address)
    _, error = result.stderr.splitlines()
    assert result.returncode == 2 and error.startswith(f"Error: --scheduler {address}: no Dask scheduler answers")
    assert snapshot(tmp_path) == before


def test_a_scheduler_that_dies_gives_one_error_and_leaves_a_finished_batch_whole(finished_batch, tmp_path):
    before = snapshot(tmp_path / "out")
    with scheduler(tmp_path) as (process, address):
        words = "fit", finished_batch, "--out", tmp_path / "out", "--scheduler", address
        with started("incdist_cli", *words, stderr=subprocess.PIPE) as command:
            assert any(b"no workers yet" in line for line in command.stderr)
            process.kill()
            (error,) = command.stderr.read().splitlines()
            assert command.wait() == 1 and b"the connection was lost" in error
    assert snapshot(tmp_path / "out") == before


@pytest.mark.slow
def test_a_carried_series_is_the_same_on_a_cluster(incdist, tmp_path, cluster):
    options = Path(__file__).parents[2] / "configs" / "series.yaml", "--set", "data.where={year: [2018, 2019]}"
    assert incdist("fit", *options, "--out", tmp_path / "here", "--jobs", 1).exit_code == 0
    assert incdist("fit", *options, "--out", tmp_path / "remote", "--scheduler", cluster[0]).exit_code == 0
    here, remote = (results(tmp_path / name)[0].to_pandas() for name in ("here", "remote"))
    assert set(here.correction) == {"table", "carried"}
    pd.testing.assert_frame_equal(here, remote, rtol=1e-12, atol=1e-14)  # Theil's index can differ in its last digit
