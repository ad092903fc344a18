"""The HTML page, mostly as a browser shows it."""

import shutil
from dataclasses import replace

import pytest

import geodesy
import truss
import trussnet
from benchmarks import workloads

IDS = ("007", "Zürich 1", "</script>", "<b>", "$x_1$", "<img src=a>", "=A1")
FLAGS = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic", "--disable-background-networking"]
PIXEL = """([x, y]) => {
    const plot = document.querySelector(".plot"), box = plot.getBoundingClientRect(), {xaxis, yaxis} = plot._fullLayout;
    return [box.left + xaxis._offset + xaxis.l2p(x), box.top + yaxis._offset + yaxis.l2p(y)];
}"""
SOLID_PIXEL = """(place) => {
    const scene = document.querySelector(".plot")._fullLayout.scene._scene, camera = scene.glplot.cameraParams;
    const times = (v, m) => [0, 1, 2, 3].map((i) => v.reduce((sum, part, j) => sum + m[4 * j + i] * part, 0));
    const scaled = [...place.map((part, axis) => part * scene.dataScale[axis]), 1];
    const [x, y, , w] = [camera.model, camera.view, camera.projection].reduce(times, scaled);
    const box = scene.glplot.canvas.getBoundingClientRect();
    return [box.left + (1 + x / w) * box.width / 2, box.top + (1 - y / w) * box.height / 2];
}"""
HIGHLIGHTED = "document.querySelector('.plot').data.at(-1).x"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not found:
        pytest.skip("no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found, args=FLAGS)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's report; afterwards, there must have been no error and no request."""
    page, faults, path = browser.new_page(viewport={"width": 1100, "height": 900}), [], tmp_path / "report.html"
    page.set_default_timeout(90_000)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith(("data:", path.as_uri())) or faults.append(request.url))

    def open_report(result):
        trussnet.save_report(result, path)
        page.goto(path.as_uri())
        page.wait_for_selector("body.ready.interactive")
        return page

    yield open_report
    page.close()
    assert not faults


@pytest.mark.external
@pytest.mark.slow
def test_tables_sort_and_search_and_share_a_choice_with_the_figure(opened):
    result = geodesy.adjust(replace(trussnet.example("trilateration"), points=IDS))
    page = opened(result)
    points = page.locator("[data-item=point]")
    names = points.locator("tbody tr:visible td:first-child")
    assert "Global test" in page.inner_text("#verdict")

    points.get_by_role("button", name="y [m]", exact=True).click()
    assert names.all_text_contents() == [IDS[row] for row in result.coordinates[:, 1].argsort()]
    points.locator("input").fill("zürich")
    assert names.all_text_contents() == ["Zürich 1"]
    names.click()
    page.wait_for_function(f"() => Math.abs({HIGHLIGHTED}[0] - {result.coordinates[1, 0]}) < 0.01")

    page.evaluate("scrollTo(0, 0)")
    page.mouse.click(*page.evaluate(PIXEL, result.coordinates[3].tolist()), delay=80)
    page.wait_for_selector("[data-item=point] tr.selected[data-row='3']")
    assert "point: <b>" in page.text_content("#chosen")
    assert set(IDS) <= set(map(str.strip, page.locator(".plot .textpoint").all_text_contents()))
    page.wait_for_timeout(400)  # or the two clicks would be a double one
    page.mouse.click(*page.evaluate(PIXEL, result.coordinates[:2].mean(axis=0).tolist()), delay=80)
    page.wait_for_selector("[data-item=member] tr.selected[data-row='0']")

    page.select_option("#view", "Redundancy of the observations")
    assert page.text_content("figcaption b") == "Redundancy of the observations"
    page.emulate_media(media="print")
    assert page.is_visible("#still") and not page.is_visible("#live")


@pytest.mark.external
@pytest.mark.slow
def test_a_spatial_figure_turns_and_its_items_can_be_chosen(opened):
    page = opened(truss.solve(trussnet.example("pyramid")))
    eye = "document.querySelector('.plot')._fullLayout.scene._scene.getCamera().eye.x"
    page.locator(".plot").scroll_into_view_if_needed()
    apex = page.evaluate(SOLID_PIXEL, [0, 0, 3**-0.5])
    for _ in range(20):  # WebGL finds what lies under the pointer only at its next frame
        page.mouse.move(apex[0] + 1, apex[1])
        page.mouse.click(*apex, delay=200)
        if page.locator("tr.selected").count():
            break
    assert page.locator("tr.selected td").first.text_content() == "P"
    page.mouse.move(0, 0)
    page.locator("[data-item=member] tr[data-row='1']").dispatch_event("click")
    page.wait_for_function(f"() => {HIGHLIGHTED}[0] < -0.8")
    before, box = page.evaluate(eye), page.locator(".plot").bounding_box()
    for _ in range(10):  # a drag that begins during a redraw is lost
        page.wait_for_timeout(300)
        page.mouse.move(box["x"] + 100, box["y"] + 200)
        page.mouse.down()
        page.mouse.move(box["x"] + 250, box["y"] + 200, steps=2)
        page.mouse.up()
        if abs(page.evaluate(eye) - before) > 0.05:
            break
    assert abs(page.evaluate(eye) - before) > 0.05
    assert page.locator("tr.selected td").first.text_content() == "BP"


@pytest.mark.slow
def test_a_large_model_keeps_its_worst_rows_and_says_so(tmp_path):
    result = geodesy.adjust(workloads.grid(24))
    trussnet.save_report(result, tmp_path / "large.html")
    page, count = (tmp_path / "large.html").read_text(encoding="utf-8"), len(result.residuals)
    assert f"2,000 of {count:,} rows, the most suspect first; the other {count - 2000:,} are left out" in page
    first = page.split('data-item="member"')[1].split('data-row="')[1].split('"')[0]
    assert int(first) == abs(result.reliability.statistics).argmax()
