"""Brushing and pointing in the browser alone, and the atlas with and without tiles and WebGL."""

import contextlib
import io
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
from PIL import Image
from playwright.sync_api import expect

import spatial_core as sc
from spatial_ui.inputs import selection
from tests.browser.driving import serving, settle, slider


def traffic(page):
    """From now on: the addresses asked for, and a "run" for each message to Streamlit."""
    seen = []
    page.on("request", lambda request: seen.append(request.url))
    page.expose_function("noteRun", lambda: seen.append("run"))
    page.evaluate("""() => {
        const send = WebSocket.prototype.send;
        WebSocket.prototype.send = function (message) { noteRun(); send.call(this, message); };
    }""")
    return seen


def trace(page, picture, *shares):
    """Press at the first place, given as shares of the picture, and move through the others."""
    box = picture.bounding_box()
    for at, (across, down) in enumerate(shares):
        page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"], steps=3)
        if not at:
            page.mouse.down()


def selected(page, n):
    return selection.parse(parse_qs(urlsplit(page.url).query)["sel"][0], n)


def test_a_brush_moves_without_the_server_and_its_slopes_are_the_server_s(open_link):
    page = open_link("explore?data=lucas_houses&against=log_living_area")
    scatter, histogram = (page.locator(".so-linked canvas").nth(at) for at in (0, 1))
    expect(histogram).to_have_attribute("aria-label", re.compile(" 0 selected"))
    seen = traffic(page)
    trace(page, scatter, (0.3, 0.1), (0.99, 0.4))
    expect(histogram).not_to_have_attribute("aria-label", re.compile(" 0 selected"))
    assert seen == []
    page.mouse.up()
    settle(page)
    first = selected(page, 25_357)
    trace(page, scatter, (0.6, 0.2), (0.6, 0.4))
    page.mouse.up()
    settle(page)
    rows, frame = selected(page, 25_357), sc.load("lucas_houses").frame
    assert frame["log_price"].iloc[rows].max() < frame["log_price"].iloc[first].max()
    slopes = sc.data.slopes(frame, "log_price", "log_living_area", rows)["slope"]
    said = f"others {slopes['others']:.3g}, selected {slopes['selected']:.3g}. {len(rows)} selected"
    assert said in scatter.get_attribute("aria-label")
    expect(page.locator(".so-reading")).to_contain_text(f"for the {len(rows):,} selected")
    assert "run" not in seen and not any("geometry/" in url for url in seen)


def test_the_lasso_takes_the_centres_within_it_and_the_table_sorts_them(open_link):
    page = open_link("explore?data=lattice&size=10&view=table")
    canvas = page.locator(".so-map canvas")
    canvas.hover()
    page.get_by_role("button", name="Select with a lasso").click()
    box = canvas.bounding_box()
    side = min(box["width"], box["height"]) - 8
    corners = [(-0.49, -0.49), (0.04, -0.49), (-0.49, 0.04)]
    trace(
        page, canvas, *((0.5 + x * side / box["width"], 0.5 + y * side / box["height"]) for x, y in corners)
    )
    page.mouse.up()
    settle(page)
    assert selected(page, 100) == [10 * row + column for row in range(5) for column in range(5 - row)]
    lines = page.locator(".so-line")
    expect(lines.first).to_have_attribute("aria-selected", "true")
    page.get_by_role("columnheader").nth(1).click()
    highest = int(sc.load("lattice", size=10).frame["patchy"].argmax())
    expect(lines.first).to_have_attribute("data-row", str(highest))
    lines.first.click()
    settle(page)
    assert selected(page, 100) == [highest]


def test_a_linked_view_is_saved_with_its_selection(open_link):
    page = open_link("explore?sel=0-9")
    page.get_by_role("button", name="Save…").click()
    page.get_by_label("One picture").select_option(index=1)
    with page.expect_download() as started:
        page.get_by_role("button", name="Save as PNG").click()
    picture = np.asarray(Image.open(started.value.path()).convert("RGB"))
    assert picture.shape[1] == 2400 and (picture == (240, 180, 0)).all(axis=2).sum() > 1000


def test_pointing_marks_the_map_and_a_chart_both_ways(open_link):
    page = open_link("autocorrelation")
    on_map, on_chart = (page.locator(f"{part} .so-hovered").first for part in (".so-map", ".so-chart"))
    page.locator(".js-plotly-plot .point").first.wait_for()
    seen = traffic(page)
    page.locator(".so-map canvas").hover()
    expect(on_chart).to_be_visible()
    name, outline, ring = (
        page.locator(".so-map .so-tip b").inner_text(),
        on_map.get_attribute("d"),
        on_chart.bounding_box(),
    )
    page.mouse.move(5, 5)
    expect(on_map).to_have_attribute("d", "")
    page.mouse.move(ring["x"] + ring["width"] / 2, ring["y"] + ring["height"] / 2, steps=2)
    expect(page.locator(".hovertext")).to_contain_text(name)
    expect(on_map).to_have_attribute("d", outline)
    assert seen == []


def share_of(page, colour):
    """The share of the atlas that has about this colour."""
    picture = Image.open(io.BytesIO(page.locator(".so-atlas canvas").screenshot())).convert("RGB")
    return (np.abs(np.asarray(picture, dtype=int) - colour).max(axis=2) < 12).mean()


def wait_until(page, condition):
    for _ in range(120):
        if condition():
            return
        page.wait_for_timeout(250)
    raise AssertionError("the atlas never showed it")


def test_the_atlas_draws_offline_and_a_drag_sends_no_shapes(open_link):
    page = open_link("atlas?data=georgia&show=simulated&height=same&lam=0&tiles=Streets")
    wait_until(page, lambda: share_of(page, (244, 242, 236)) > 0.2)  # land
    expect(page.locator(".so-towns")).to_contain_text("Mobile")
    expect(page.get_by_label("Background")).to_contain_text("loads from tile.openstreetmap.org")
    canvas, seen = page.locator(".so-atlas canvas"), traffic(page)
    before = canvas.screenshot()
    slider(page, "λ").press("End")
    settle(page)
    wait_until(page, lambda: canvas.screenshot() != before)
    assert seen and all("/frame/" in url or "/progress/" in url for url in seen)
    canvas.click()
    page.wait_for_url(re.compile("sel="))
    expect(page.locator(".so-tip b")).to_have_text(
        sc.data.region_names(sc.load("georgia").frame).iloc[selected(page, 159)[0]]
    )


@contextlib.contextmanager
def tile_server(asked):
    tile = io.BytesIO()
    Image.new("RGB", (256, 256), (0, 200, 0)).save(tile, "png")

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "image/png")
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            self.wfile.write(tile.getvalue())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


def test_own_tiles_are_named_credited_and_can_be_switched_off(open_link):
    asked = []
    with (
        tile_server(asked) as host,
        serving("--tiles", f"http://{host}/{{z}}/{{x}}/{{y}}.png", "--tiles-credit", "<b>Ours") as app,
    ):
        page = open_link(f"{app}/atlas")
        wait_until(page, lambda: share_of(page, (0, 200, 0)) > 0.4)
        expect(page.get_by_label("Background")).to_contain_text(f"loads from {host}")
        expect(page.locator(".so-credit")).to_have_text("<b>Ours")
        zoom, x, _ = np.array([path[1:-4].split("/") for path in asked], dtype=int).T
        assert abs(((x + 0.5) / 2**zoom * 360 - 180).mean() + 80) < 3  # North Carolina
        page.get_by_label("Background").select_option("")
        wait_until(page, lambda: share_of(page, (0, 200, 0)) == 0)
        expect(page.locator(".so-credit")).to_contain_text("GeoNames")


def test_without_webgl_the_atlas_says_so_and_is_the_ordinary_map(open_link):
    page = open_link("glossary")
    page.add_init_script("""{
        const real = HTMLCanvasElement.prototype.getContext;
        HTMLCanvasElement.prototype.getContext = function (kind, options) {
            return kind.startsWith("webgl") ? null : real.call(this, kind, options);
        };
    }""")
    page.goto(page.url.replace("glossary", "atlas"))
    expect(page.locator(".so-fallback")).to_contain_text("cannot use WebGL")
    wait_until(page, lambda: share_of(page, (23, 47, 138)) > 0.01)  # the highest class
