import numpy as np
import pyarrow.csv
import pyarrow.parquet
import pytest
from scipy import stats

from tests import reference
from tests.support import BOTH_BLOCKS, QUICK


@pytest.fixture
def spec(write_spec):
    return write_spec(missing_rich=BOTH_BLOCKS, simulate={"n": 5000, "seed": 3, "parameters": reference.BENCHMARK})


def test_simulated_incomes_follow_the_mechanism_in_every_format(incdist, spec, tmp_path):
    for name in ("y.csv", "y.csv.gz", "y.parquet"):
        assert incdist("simulate", spec, "--out", tmp_path / name).exit_code == 0
    table = pyarrow.parquet.read_table(tmp_path / "y.parquet")
    assert table == pyarrow.csv.read_csv(tmp_path / "y.csv") == pyarrow.csv.read_csv(tmp_path / "y.csv.gz")
    assert incdist("simulate", spec).stdout == (tmp_path / "y.csv").read_text()
    rng, shape = np.random.default_rng(0), (2.3, 1e4, 1.75, 1.25)
    true = 1e4 * (rng.gamma(1.75, size=400_000) / rng.gamma(1.25, size=400_000)) ** (1 / 2.3)
    z, ceiling = reference.gb2_quantile(np.array([0.5, 0.99]), *shape)
    reported = np.minimum(true, z + 0.85 * (true - z))[true <= ceiling]
    income = table["income"].to_numpy()
    assert income.size == 5000 and income.max() <= z + 0.85 * (ceiling - z)
    assert stats.ks_2samp(income, reported).pvalue > 1e-3 > stats.ks_2samp(income, true).pvalue


def test_simulate_does_not_replace_other_content_without_force(incdist, spec, tmp_path):
    options = [[], [], ["--set", "simulate.seed=4"], ["--set", "simulate.seed=4", "--force"]]
    assert [incdist("simulate", spec, "--out", tmp_path / "y.csv", *o).exit_code for o in options] == [0, 0, 2, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "simulate.parameters.t=null"], "Add t"),
        (["--set", "simulate.parameters.t=0.4"], "p_bar: must be below t"),
        (["--set", "simulate.parameters.a=-1"], "a: must be above 0"),
        (["--set", "simulate.parameters.a=1e-5"], "too extreme"),
        (["--set", "simulate=null"], "this section is needed"),
        (["--out", "y.xlsx"], "must end in"),
    ],
)
def test_a_bad_simulation_exits_2(incdist, spec, options, message):
    result = incdist("simulate", spec, *options)
    assert result.exit_code == 2 and message in result.stderr


def test_every_example_that_init_writes_fits(incdist, tmp_path):
    assert incdist("init", tmp_path).exit_code == 0
    specs = list(tmp_path.glob("*.yaml"))
    assert len(specs) >= 2
    for spec in specs:
        quick = ["--set", f"sampler={QUICK}"]
        if "study:" in spec.read_text():
            assert incdist("compare-ml", spec, "--set", "study.replications=3").exit_code == 0
        elif "method: engel" in spec.read_text():
            assert incdist("impute", spec).exit_code == 0
        else:
            assert incdist("fit", spec, *quick, "--set", "sampler.draws=600", "--strict").exit_code == 0


def test_the_shipped_sample_is_what_its_spec_simulates(incdist, tmp_path):
    incdist("init", tmp_path)
    incdist("simulate", tmp_path / "missing-rich.yaml", "--out", tmp_path / "again.csv")
    shipped, again = (np.loadtxt(tmp_path / n, skiprows=1) for n in ("data_samples/simulated_survey.csv", "again.csv"))
    np.testing.assert_allclose(shipped, again, rtol=1e-9)


def test_init_leaves_an_edited_example_alone(incdist, tmp_path):
    assert [incdist("init", tmp_path).exit_code for _ in range(2)] == [0, 0]
    (tmp_path / "eu-silc.yaml").write_text("mine")
    assert incdist("init", tmp_path).exit_code == 2
    assert (tmp_path / "eu-silc.yaml").read_text() == "mine"
