"""The manual's code runs and prints what is shown, its claims hold and its links lead somewhere."""

import pkgutil
import re
import runpy
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import sktime_varta

ROOT = Path(__file__).parents[2]
tool = SimpleNamespace(**runpy.run_path(str(ROOT / "docs" / "tools" / "refresh.py")))
REFRESH = "Run python docs/tools/refresh.py, and read the prose beside what it changes."


def words_and_numbers(text):
    """Return the words, the numbers and the size of each number's last digit."""
    number = r"-?\d+(?:\.(\d+))?"
    found = [(float(m[0]), 10.0 ** -len(m[1] or "")) for m in re.finditer(number, text)]
    return re.sub(number, " ", text).split(), *np.reshape(found, (-1, 2)).T


def check_wind(results, richer, forecaster, **_):
    strongest = results.granger_table()["statistic"].nlargest(2)
    assert set(strongest.index.get_level_values("causing")) == {"VAL"}
    assert results.params["A1[RPT,VAL]"] == pytest.approx(0.33, abs=0.005)
    assert richer.aic_ < forecaster.aic_


def check_comparison(search, crps, test, **_):
    assert search.best_params_["model__marginals"] != "normal"
    assert crps.mean().idxmin() == "VARTA"
    assert test.pvalue < 0.05


def check_demand(forecaster, careless, plan, folds, lead_time, **_):
    slow = [model.predict(13).loc["north", "P00"].sum().item() for model in (forecaster, careless)]
    assert 2 * slow[0] < slow[1]
    assert folds["test_IntervalCoverage"].between(0.85, 0.99).all()
    weekly = forecaster.predict_quantiles(lead_time, alpha=0.95)["units", 0.95]
    assert plan["reorder_point"].sum() < weekly.sum()
    spring, summer, autumn = forecaster.predict([1, 12, 26]).loc["north", "P14"]["units"]
    assert summer > 1.2 * max(spring, autumn)


def check_promotions(forecaster, orders, parts, plan, fh, coverage, **_):
    effects = forecaster.effects_.droplevel("series")
    assert effects.loc[("P00", "promoted"), "borrowed"] > 0.99
    assert effects.loc[("P00", "promoted"), "lift"] == pytest.approx(2, abs=0.12)
    assert effects.loc[("P01", "promoted"), "lift"] == pytest.approx(1.3, abs=0.1)
    assert effects.loc[("P01", "price"), "elasticity"] == pytest.approx(-1.5, abs=0.15)
    widths = (orders[0.95] / orders[0.05]).groupby("product").mean()
    assert widths["new"] > widths["P00"]
    known = forecaster.predict(fh, plan.drop("new"))["units"]
    np.testing.assert_allclose(parts.sum(axis=1), known)
    assert coverage.between(0.72, 0.9).all()


def check_load(forecaster, chance, chances, paths, limit, **_):
    assert forecaster.sp_ == [24, 168]
    faults = pd.to_datetime(["2024-06-11 09:00", "2024-06-25 03:00"])
    assert list(forecaster.events_["first"]) == list(faults)
    assert not chance[faults].between(0.0005, 0.9995).any()
    joint = (paths["load"].groupby("path").max() > limit).mean()
    assert chances[False] == pytest.approx(joint, abs=0.05)
    assert chances[True] > joint + 0.05


def check_risk(risk, levels, other, **_):
    ratio = risk["simulated"] / risk["recorded"]
    assert ratio["calm days"] == pytest.approx(1, abs=0.15)
    assert ratio["7 in a row"] < 0.5
    assert risk["recorded"]["10 in a row"] == pytest.approx(3 / 18)
    assert (levels.loc["2 years"] - levels.loc["2 years, recorded"]).abs().max() < 3
    assert (other.quantile(0.98) < levels.loc["50 years"]).all()


def check_catalogues(may_and_june, **_):
    may, june = may_and_june
    assert june > 1.3 * may


# What a page's prose says of its results, which a refresh cannot keep true.
CLAIMS = {
    "wind-analysis.md": check_wind,
    "compare-var-arima.md": check_comparison,
    "plan-demand.md": check_demand,
    "prices-and-promotions.md": check_promotions,
    "forecast-load.md": check_load,
    "assess-risk.md": check_risk,
    "catalogues.md": check_catalogues,
}


@pytest.mark.parametrize("page", list(filter(tool.blocks, tool.PAGES)), ids=lambda page: page.name)
def test_the_code_runs_and_prints_what_is_shown(page, tmp_path):
    if page.name == "README.md":
        pytest.importorskip("sktime", "1.3", reason="Before that, VAR's quantiles are mixed up.")
    run = tool.run(page, tmp_path)
    if page.name in CLAIMS:
        CLAIMS[page.name](**run.variables)
    for (_, shown), printed in zip(tool.blocks(page), run.outputs, strict=True):
        words, numbers, digits = words_and_numbers(shown)
        assert words_and_numbers(printed)[0] == words, f"{printed}\n{REFRESH}"
        # Another machine may round the last digit the other way.
        errors = np.abs(words_and_numbers(printed)[1] - numbers)
        assert (errors < 1.5 * digits).all(), f"{printed}\n{REFRESH}"
    for picture in tmp_path.glob("*.png"):
        assert plt.imread(picture).std() > 0.05
        assert f"img/{picture.name})" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("guide", tool.GUIDES, ids=lambda page: page.name)
def test_a_script_has_the_code_of_its_guide(guide):
    script = tool.script_path(guide).read_text(encoding="utf-8")
    assert script == tool.script(guide), REFRESH
    assert all(code in script for code, _ in tool.blocks(guide))


@cache
def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_links_lead_somewhere_in_the_plain_files():
    links = [
        (page, *found)
        for page in tool.PAGES
        for found in re.findall(r"]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    ]
    assert links
    for page, target, anchor in links:
        path = page.parent / target if target else page
        assert path.exists(), f"{page.name}: {target}"
        assert not anchor or anchor in anchors(path), f"{page.name}: {target}#{anchor}"


def test_the_api_pages_cover_every_public_name():
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs" / "api").glob("*.md"))
    documented = set(re.findall(r"^::: sktime_varta\.(\w+)$", pages, re.MULTILINE))
    modules = {module.name for module in pkgutil.iter_modules(sktime_varta.__path__)}
    assert documented == {*sktime_varta.__all__, *(m for m in modules if not m.startswith("_"))}
