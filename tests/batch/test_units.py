"""Which units a batch has, and what their folders are called."""

import re

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from incdist_cli.batch.changes import find_pairs
from incdist_cli.batch.combining import COLUMNS
from incdist_cli.batch.names import folder_names
from incdist_cli.batch.units import find_units
from incdist_cli.errors import InputError
from incdist_cli.spec.batch import ChangesSpec
from incdist_cli.spec.loading import load_spec


@given(st.lists(st.tuples(*[st.text("aA_-/\\. é\0", max_size=3)] * 2), unique=True, max_size=30))
@example([("..",), ("/etc",), ("",), ("NUL",), ("summary.parquet",), ("x" * 300,), ("x" * 301,), ("東京",), ("大阪",)])
def test_folder_names_stay_inside_and_apart_on_any_system(keys):
    names = folder_names(keys)
    assert len({name.lower() for name in names}) == len(keys)
    assert all(re.fullmatch(r"[A-Za-z0-9_+-]{1,100}", name) and name != "NUL" for name in names)


@pytest.fixture
def units(tmp_path, write_spec):
    def find(files, **data):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return find_units([load_spec(write_spec(data=data))], tmp_path / "out", COLUMNS)

    return find


WAVES = dict.fromkeys(
    [
        *(f"s/{c}/20{y}/UDB_c{c}{y}{part}.csv" for c in ("NO", "EL") for y in (11, 16) for part in "HDPR"),
        *("s/BE_2013h_EUSILC.csv", "s/BE_2013D_EUSILC.CSV.gz", "s/esudb18h.csv.gz", "s/UDB_lNO16H.csv", "s/notes.txt"),
    ],
    "",
)


@pytest.mark.parametrize("path", ["s", "s/**/*[0-9][hHdD][._]*SILC*"])
def test_each_h_file_is_a_wave_and_finds_its_d_file(units, path):
    found = {unit.name: unit.spec.data.register for unit in units(WAVES, kind="eu-silc", path=path)}
    assert found["BE_2013"].endswith("BE_2013D_EUSILC.CSV.gz")
    if path == "s":
        assert list(found) == ["BE_2013", "EL_2011", "EL_2016", "ES_2018", "NO_2011", "NO_2016"]
        assert found["NO_2016"].endswith("NO/2016/UDB_cNO16D.csv") and found["ES_2018"] is None


def test_waves_are_filtered_by_country_and_year(units):
    found = units(WAVES, kind="eu-silc", path="s", where={"country": ["no", "GR"], "year": 2016})
    assert [unit.key for unit in found] == [{"country": c, "year": "2016"} for c in ("EL", "NO")]
    with pytest.raises(InputError, match=r"data.where.year: no H file is for '2061'.* 2011, 2013"):
        units(WAVES, kind="eu-silc", path="s", where={"year": [2011, 2061]})
    with pytest.raises(InputError, match="are both ES 2018"):
        units({"s/UDB_cES18H.dta": ""}, kind="eu-silc", path="s")


def test_groups_may_come_from_the_d_file(units):
    files = {"xx20h.csv": "HB030,HX090\n1,5\n2,6\n", "xx20d.csv": "DB030,DB090,DB040\n2,1,b\n1,1,a\n3,1,c\n"}
    assert [unit.name for unit in units(files, kind="eu-silc", path="xx20h.csv", by="DB040")] == ["a", "b"]


def test_files_and_groups_combine_and_where_passes_over_files(units):
    files = {f"[w]/{n}.csv": f"y,name,year\n1,10,{n}\n1,9,{n}\n" for n in (1, 2, 3)} | {"[w]/4.csv": ""}
    found = units(files, kind="micro", income="y", path="[w]/*.csv", by="name", where={"year": [1, 3]})
    assert [unit.key for unit in found[:-1]] == [
        {"file": f"{n}.csv", "by_name": g} for n in (1, 3) for g in ("9", "10")
    ]
    assert found[0].name == "1_9"
    assert found[0].spec.data.where == {"year": [1]} and "is empty" in found[-1].fault


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"path": "*.dta"}, "no file matches"),
        ({"by": "countri"}, "data.by: .* Did you mean 'country'"),
        ({"by": "country", "income": "z"}, "data.income: .* no column 'z'"),
        ({"by": "country", "where": {"country": ["NO", "SE"]}}, "no row has 'SE'"),
    ],
)
def test_what_is_wrong_for_all_units_is_refused_at_once(units, keys, message):
    with pytest.raises(InputError, match=message):
        units({"f.csv": "y,country\n1,NO\n"}, **{"kind": "micro", "income": "y", "path": "f.csv"} | keys)


@pytest.mark.parametrize("waves", [["31.12.2019", "30.06.2020", "31.03.2021"], ["w1", "w2", "w10"]])
def test_changes_run_forward_in_time(units, waves):
    rows = "".join(f"1,{wave}\n" for wave in ["", *waves[::-1]])
    pairs = find_pairs(
        units({"f.csv": "y,year\n" + rows}, kind="micro", income="y", path="f.csv", by="year"), ChangesSpec()
    )
    assert [list(pair.key.values()) for pair in pairs] == [waves[:2], waves[1:], waves[::2]]


def test_two_d_files_of_one_wave_fail_it(units):
    files = dict.fromkeys(["s/UDB_cES16H_v2.csv", "s/UDB_cES16D_v1.csv", "s/UDB_cES16D_v3.csv"], "")
    assert "Keep one" in units(files, kind="eu-silc", path="s")[0].fault
