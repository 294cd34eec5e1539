"""Each kind of report, in headless Chromium at a laptop's width and a phone's."""

import base64
import itertools
import re

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from incdist_cli.report.figures import style
from tests.support import BOTH_BLOCKS

KINDS = ["survey", "table", "mixture", "shares", "comparison", "study", "imputed-engel", "batch"]
KINDS += ["flexible", "flexible-carried", "flexible-table", "flexible-shares", "design", "waves"]
KINDS += ["flexible-near", "flexible-borrowed", "series"]

# Text in a figure that reaches past its edge.
CLIPPED = """() => {
    const frame = document.querySelector("svg").getBoundingClientRect();
    return [...document.querySelectorAll("text")].filter(text => {
        const box = text.getBoundingClientRect();
        const beyond = [frame.left - box.left, box.right - frame.right, frame.top - box.top, box.bottom - frame.bottom];
        return Math.max(...beyond) > 2;
    }).map(text => text.textContent);
}"""


def look_at(browser, path):
    """Check what every page must meet, and return its text and its figures' texts."""
    page, requests, words = browser.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    for width in (1280, 375):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("[...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= e.clientWidth + 1)")
        assert page.evaluate(
            "document.images.length > 0 && [...document.images].every(i => i.naturalWidth > 0 && i.alt)"
        )
        assert page.locator(".answer, .alarm").first.bounding_box()["y"] < 200
    assert page.locator("script").count() == 0 and {url for url in requests if not url.startswith("data:")} == {
        path.as_uri()
    }
    text = page.inner_text("body")
    for source in page.evaluate("[...document.images].map(image => image.src)"):
        page.set_content(re.sub(r"^.*?<svg", "<svg", base64.b64decode(source.split(",")[1]).decode(), flags=re.DOTALL))
        assert page.evaluate(CLIPPED) == []
        words += page.locator("text").all_text_contents()
    return text, words


@pytest.mark.slow
def test_every_kind_fits_both_screens_and_loads_nothing(incdist, kept, browser, tmp_path):
    for kind in KINDS:
        assert incdist("report", kept / kind, "--out", tmp_path / "report.html").exit_code == 0
        look_at(browser, tmp_path / "report.html")


def test_a_full_fit_opens_with_its_answer_and_holds_no_record(incdist, fit, browser, tmp_path):
    run = fit(missing_rich=BOTH_BLOCKS, sampler={})
    incomes = np.loadtxt(tmp_path / "survey.csv", skiprows=1)
    (tmp_path / "survey.csv").unlink()
    assert incdist("report", run, "--out", path := tmp_path / "report.html", "--currency", "EUR").exit_code == 0
    text, words = look_at(browser, path)
    assert re.match(
        r".*spec0\s+Corrected for the missing rich, the Gini is 0.\d+ \(95% .*The run has converged.*Gini, corrected: ",
        text,
        re.DOTALL,
    )
    assert "Income (EUR)" in words and path.stat().st_size < 2_000_000
    assert not any(f"{income:,.0f}" in text for income in np.sort(incomes)[-3:])
    classes = pq.read_table(run / "classes.parquet")
    assert min(classes["share"].to_pylist()) * incomes.size > 9.999
    assert not np.isin(incomes, [classes["lower"].to_numpy(), classes["mean"].to_numpy()]).any()


def test_a_users_text_stays_text(incdist, write_spec, browser, tmp_path):
    names = ["<script>alert(1)</script>", r"$\frac{1$ & _50%", "x" * 200, "東京\x1b[2J"]
    incomes = np.random.default_rng(0).lognormal(size=200)
    pq.write_table(pa.table({"<b>": names * 50, "y": incomes}), tmp_path / "f.parquet")
    spec = write_spec(data={"kind": "micro", "path": "f.parquet", "income": "y", "by": "<b>"}, model={"family": "fisk"})
    result = incdist("fit", spec, "--out", tmp_path / "<i>", "--jobs", 1)
    assert result.exit_code == 0 and "\x1b" not in result.output
    assert incdist("report", tmp_path / "<i>", "--out", tmp_path / "report.html").exit_code == 0
    text, words = look_at(browser, tmp_path / "report.html")
    assert all(name in text for name in [*names[:2], "<i>"]) and names[1] in words


@pytest.mark.parametrize(("countries", "years", "figures"), [(30, 20, 25), (600, 1, 5)])
@pytest.mark.slow
def test_600_units_stay_readable(incdist, kept, browser, tmp_path, countries, years, figures):
    for name in ("units", "summary"):
        path = kept / "batch" / f"{name}.parquet"
        rows = [row for row in pq.read_table(path).to_pylist() if row["run"] == "North_2010"]
        keys = itertools.product(range(countries), range(2004, 2004 + years))
        many = [
            row | {"converged": True, "warnings": "", "country": f"C{c}", "year": y, "run": f"C{c}_{y}"}
            for c, y in keys
            for row in rows
        ]
        pq.write_table(pa.Table.from_pylist(many, pq.read_schema(path)), path)
    assert incdist("report", kept / "batch", "--out", path := tmp_path / "report.html").exit_code == 0
    text, _ = look_at(browser, path)
    assert path.read_text().count("<img") == figures and "600 rows" in text and path.stat().st_size < 2_000_000


def test_the_colours_stay_apart_without_red_or_green_cones():
    """Without one of the two, red and green merge into one weighted mean of them, on linear RGB."""
    colours = [style.BLUE, style.ORANGE, style.GREEN, style.BLACK, style.GREY]

    def nearest(colours, red):
        linear = (np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255) ** 2.2
        seen = np.column_stack([*[linear[:, :2] @ [red, 1 - red]] * 2, linear[:, 2]]) ** (1 / 2.2)
        return min(np.linalg.norm(first - second) for first, second in itertools.combinations(seen, 2))

    assert min(nearest(colours, red) for red in (0.11, 0.29)) > 0.25
    assert nearest(["#d62728", "#2ca02c"], 0.29) < 0.25  # the usual red and green do not
