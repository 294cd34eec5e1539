import pytest

from incdist_cli.errors import InputError
from incdist_cli.spec.loading import dump_spec, load_spec

DATA = "data: {kind: micro, path: f.csv, income: y}\n"


@pytest.fixture
def load(tmp_path):
    def load(text, *settings, encoding="utf-8"):
        (tmp_path / "spec.yaml").write_bytes(text.encode(encoding))
        return load_spec(tmp_path / "spec.yaml", settings)[0]

    return load


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("samplr: {}", r"spec.yaml:2: samplr: unknown key. Did you mean 'sampler'\?"),
        ("sampler:\n  chain: 2", r"spec.yaml:3: sampler.chain: unknown key. Did you mean 'chains'\?"),
        ("sampler: {method: adaptive_mh}", "Did you mean 'adaptive-mh'"),
        ("sampler: {chains: 0}", r"sampler.chains: must be at least 1 \(got 0\)"),
        ("sampler: {chains: true}", "must be a number"),
        ("sampler: {draws: 2}", "sampler.draws: must be at least 4"),
        ("priors:\n  p_bar: {dist: beta, alpha: -8, beta: 5}", r":3: priors.p_bar.alpha: must be above 0 \(got -8\)"),
        ("priors: {a: {dist: gamma, shape: 1}}", "priors.a: a gamma prior takes either rate or scale"),
        ("priors: {a: {dist: gamma, shape: 1, rate: 1, scale: 1}}", "either rate or scale"),
        ("priors: {a: {dist: gama}}", "priors.a.dist: 'gama' is not known. Did you mean 'gamma'"),
        ("priors: {a: {dist: normal, mean: 1, sdd: 1}}", "priors.a.sdd: unknown key. Did you mean 'sd'"),
        ("priors: {a: {shape: 1}}", "priors.a.dist: this key is required"),
        ("priors: {a: {dist: uniform, lower: 2, upper: 1}}", "lower must be below upper"),
        ("priors: {b: {dist: lognormal, mu: 15000, sigma: 1}}", "mean of the logarithm"),
        ("priors: {a: .nan}", "priors.a: must be a finite number"),
        ("priors:\n  delta: 0,15", "priors.delta: must be a number, with a point"),
        ("model: gb2", "model: must hold keys and values"),
        ("output: a\noutput: b", "spec.yaml:3: .*also on line 2"),
        ("model:\n\tfamily: gb2", "spec.yaml:3: .*not tabs"),
        ("output: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("x: &x [*x]", "more than 40 levels"),
        ("x: " + "[" * 5000 + "]" * 5000, "more than 40 levels"),
    ],
)
def test_a_fault_is_named_with_its_place(load, text, message):
    with pytest.raises(InputError, match=message):
        load(DATA + text)


def test_an_unknown_data_key_is_matched_within_its_kind(load):
    with pytest.raises(InputError, match=r"data\.wieght: unknown key\. Did you mean 'weight'"):
        load(DATA.replace("}", ", wieght: w}"))


def test_scalars_follow_yaml_1_2(load):
    spec = load("data: {kind: micro, path: f, income: 2016, where: {country: NO}}\nsampler: {draws: 1e3, seed: 010}")
    assert (spec.data.income, spec.data.where) == ("2016", {"country": ["NO"]})
    assert (spec.sampler.draws, spec.sampler.seed) == (1000, 10)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_specs_saved_on_windows_load(load, tmp_path, encoding):
    spec = load("data:\r\n  kind: micro\r\n  path: données\\f.csv\r\n  income: y\r\n", encoding=encoding)
    assert spec.data.path == str(tmp_path.resolve() / "données" / "f.csv")


def test_set_changes_adds_and_removes_keys(load):
    text = DATA + "missing_rich: {non_response: {form: truncation}}"
    spec = load(text, "sampler.seed=7", "priors.a={dist: gamma, shape: 2, rate: 1}", "missing_rich=null")
    assert (spec.sampler.seed, spec.priors["a"].shape, spec.missing_rich.non_response) == (7, 2, None)
    with pytest.raises(InputError, match=r"\(--set\): sampler.sed: unknown key"):
        load(text, "sampler.sed=7")
    with pytest.raises(InputError, match="KEY=VALUE"):
        load(text, "seed")


def test_a_dumped_spec_loads_as_itself(load):
    spec = load(
        "data: {kind: micro, path: f, income: '1e5', where: {c: [NO, '010', 3]}}\n"
        "priors: {a: 1e-7, b: {dist: gamma, shape: 5, scale: 2000, lower: 1}}"
    )
    assert load(dump_spec(spec)) == spec
