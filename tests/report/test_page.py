"""The HTML in a real browser with the network off. `page_in` fails on any console error, dialog or request."""

import pytest

from tests.report.browser import chromium, page_in
from tests.report.plans import AWKWARD, files_of


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def pick(page, position):
    """Choose the site at this row of sites.csv, and wait for its charts."""
    page.select_option("#site-picker", str(position))
    page.wait_for_selector(f"#site-panels[data-site='{position}']", state="attached")


def series(page, chart):
    traces = page.eval_on_selector(f"#site-{chart}", "chart => chart.data.map(trace => [trace.name, trace.y])")
    return {name: [value or 0 for value in values] for name, values in traces}


def totals(page, chart):
    bars = page.eval_on_selector(f"#site-{chart}", "c => c.data.filter(t => t.type == 'bar').map(t => [t.name, t.y])")
    return pytest.approx({name: sum(value or 0 for value in values) for name, values in bars})


def undrawn(page):
    marks = ".bars .point path, .scatterlayer .point, #chart-distances .js-line, .sankey-link"
    return page.eval_on_selector_all(".chart", f"all => all.filter(c => !c.querySelector('{marks}')).map(c => c.id)")


def test_charts_draw_and_the_picker_shows_each_plan_against_its_limits(browser):
    with page_in(browser, files_of("cans")["report.html"]) as page:
        pick(page, 0)
        assert page.locator(".chart").count() >= 10
        assert undrawn(page) == []
        assert totals(page, "supply") == {"ore": 70}
        assert totals(page, "production") == {"smelt": 70, "remelt": 30}
        assert totals(page, "outflow") == {"Braga": 80, "Evora": 20}
        assert set(series(page, "production")["Maximum production"]) == {25}
        assert series(page, "production")["At the limit"] == [25] * 4
        page.select_option("#lane-picker", label="from Porto (sorters), recycling")
        assert totals(page, "lane") == {"metal": 30}

        page.select_option("#split-picker", "product")
        pick(page, 3)
        assert page.inner_text("#site-title strong") == "Evora"
        assert totals(page, "inflow") == {"tin": 20}
        assert series(page, "demand") == {"Delivered": [10, 10], "Unmet": [10, 10]}
        pick(page, 5)
        assert series(page, "recovery")["Disposed of"] == [10, 10]
        assert series(page, "recovery")["Most that the target allows"] == pytest.approx([10] * 4)
        pick(page, 1)
        assert "rejected" in page.inner_text("#site-title")
        assert page.locator("#site-panels .chart").count() == 0

        cross = page.locator("#map-forward .scatterlayer .trace").nth(
            page.eval_on_selector("#map-forward", "map => map.data.findIndex(t => t.name == 'markets, left out')")
        )
        cross.locator(".point").click(force=True)
        page.wait_for_selector("#site-panels[data-site='4']")
        assert series(page, "demand") == {"Left out": [10, 10]}

        kinds = page.locator("#table-costs-by-kind tbody td:first-child")
        page.click("#table-costs-by-kind th:nth-child(2)", click_count=2)
        assert kinds.all_inner_texts()[::4] == ["Customers left out", "Unmet demand"]  # 30 to 1,000: not as text


def test_names_stay_text_in_charts_tooltips_and_the_picker(browser):
    with page_in(browser, files_of("awkward")["report.html"]) as page:
        pick(page, 0)
        assert undrawn(page) == []
        assert page.title() == AWKWARD["Cans"]
        drawn = page.eval_on_selector_all("svg text", "all => all.map(text => text.textContent).join(' ')")
        assert [plain for plain, name in AWKWARD.items() if name not in drawn] == ["Cans", "delivery"]  # in no chart
        assert page.locator("#site-picker option").all_text_contents()[:3] == ["<script>", "=1+1 (rejected)", "a|b"]
        page.locator("#chart-sankey .sankey-link").nth(1).hover(force=True)
        assert "<u>t</u>" in page.locator("#chart-sankey .hovertext").text_content()
        assert page.locator("main img, main a[href='u'], main u").count() == 0


@pytest.mark.parametrize("name", ["staged", "simple"])
@pytest.mark.slow
def test_at_phone_width_and_on_paper_nothing_runs_off_the_page(browser, name):
    with page_in(browser, files_of(name)["report.html"], width=360 if name == "staged" else 1280) as page:
        pick(page, 0)
        assert undrawn(page) == []
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 680, "height": 900})
        assert page.eval_on_selector_all(
            "svg.main-svg", "all => all.every(s => s.getBoundingClientRect().right <= 681)"
        )


def test_a_mail_preview_with_no_scripts_still_shows_the_decision_and_tables(browser):
    with page_in(browser, files_of("cans")["report.html"], java_script_enabled=False) as page:
        assert "1,650 EUR" in page.inner_text(".verdict")
        assert page.locator("#table-shortfalls tbody tr:visible").count() == 2
