import pytest

from incdist_cli.data.periods import place_periods, unreadable, without_footnotes, year_first


def spelt(labels):
    labels = year_first(without_footnotes(labels))
    if any(unreadable(labels)):
        return None
    calendar, places = place_periods(labels)
    return [calendar.label(place) for place in places]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["2019", "2020 1", "2021 19, 20", "2022*", "2023 (p)"], ["2019", "2020", "2021", "2022", "2023"]),
        (["2010/11", "2011/12", "2012/13"], ["2010", "2011", "2012"]),
        (["2010-11", "2010-12"], ["2010-11", "2010-12"]),
        (["Q4 2019", "1Q2020", "2020-T2"], ["2019Q4", "2020Q1", "2020Q2"]),
        (["2019H2", "S1 2020"], ["2019H2", "2020H1"]),
        (["12/2019", "01/2020"], ["2019-12", "2020-01"]),
        (["01/12/2019", "01/01/2020"], ["2019-12", "2020-01"]),
        (["12/1/2019 0:00", "1/1/2020 0:00"], ["2019-12", "2020-01"]),
        (["December 31, 2019", "Jan 31, 2020"], ["2019-12", "2020-01"]),
        (["20191231", "20200131"], ["2019-12", "2020-01"]),
        (["Dec-99", "Jan-00"], ["1999-12", "2000-01"]),
        (["2020 1", "2020 2"], None),
        (["02/03/2020", "02/04/2020"], None),
    ],
)
def test_periods_are_read_as_people_write_them_or_not_at_all(labels, expected):
    assert spelt(labels) == expected
