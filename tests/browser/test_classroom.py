import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from playwright.sync_api import expect

import spatial_core as sc
from spatial_ui.lessons import files
from tests.browser import driving
from tests.browser.driving import ROOT, map_pixels, settle, slider, upload


def click(page, role, name):
    page.get_by_role(role, name=name).first.click()
    settle(page)


def test_presenting_hides_the_sidebar_but_not_its_slider(open_link):
    page = open_link("lag?w=knn")
    click(page, "button", "Present")
    assert "present=1" in page.url
    expect(page.get_by_test_id("stSidebar")).to_be_hidden()
    expect(slider(page, "k")).to_be_in_viewport()
    expect(page.locator(".so-map").first).to_be_in_viewport(ratio=1)


def test_a_map_downloads_as_svg(open_link):
    page = open_link("kriging")
    page.get_by_text("Downloads", exact=True).click()
    with page.expect_download() as saved:
        page.get_by_role("button", name="(SVG)").first.click()
    assert saved.value.path().read_text(encoding="utf-8").count("crispEdges") >= 5


def test_the_installed_wheel_serves_files_lessons_and_a_public_link(open_link, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    assert {path.name for path in site.iterdir() if "dist-info" not in path.name} == {
        "spatial_core",
        "spatial_ui",
    }
    sc.load("nc_sids").frame.to_file(tmp_path / "My Map.gpkg", index=False)
    (tmp_path / "own.txt").write_text(
        files.blank("Ours") + "\n## One\nscreen: /autocorrelation?data=my_map\n"
    )
    port, options = (
        driving.free_port(),
        ["My Map.gpkg", "--lessons", ".", "--public-url", "https://class.example/lab"],
    )
    with driving.running(driving.app_command(port, *options), port, cwd=tmp_path, PYTHONPATH=str(site)):
        page = open_link(f"http://127.0.0.1:{port}/lessons")
        assert page.get_by_test_id("stApp").evaluate("e => getComputedStyle(e).color") == "rgb(26, 35, 48)"
        click(page, "link", "Ours")
        expect(page.locator(".so-reading")).to_contain_text("Neighbours are")
        page.evaluate(
            "Object.defineProperty(navigator, 'clipboard', {value: undefined})"
        )  # as over plain http
        click(page, "button", "Copy link")
        expect(page.locator("dialog")).to_contain_text("Link copied")
        assert page.locator("dialog img").evaluate("image => image.naturalWidth") > 100
        link = page.locator("dialog input").input_value()
        assert link.startswith("https://class.example/lab/autocorrelation?data=my_map")
        page.keyboard.press("Escape")
        page.evaluate(
            "document.body.appendChild(Object.assign(document.createElement('input'), {id: 'paste'})).focus()"
        )
        page.keyboard.press("ControlOrMeta+V")
        expect(page.locator("#paste")).to_have_value(link)


def check_what_nginx_caches(page, base, cache):
    with page.expect_request("**/frame/**") as asked:
        page.locator(".so-map canvas").first.click()
    private = asked.value.url
    public = re.sub(r"data=[^&]+", "data=nc_sids", private)
    answers = [
        [page.request.get(url).headers["spillover-cache"] for _ in range(2)] for url in (public, private)
    ]
    assert answers == [["MISS", "HIT"], ["MISS", "MISS"]]
    assert len([file for file in cache.rglob("*") if file.is_file()]) == 1
    assert page.request.get(f"{base}/lag?sel={'.'.join(map(str, range(0, 16000, 2)))}").ok  # 43 KB


def test_behind_nginx_visitors_stay_with_one_copy_and_links_find_an_upload(open_link, browser, tmp_path):
    if not shutil.which("nginx"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("nginx is not on PATH")
    sc.load("nc_sids").frame.to_file(tmp_path / "mine.gpkg", index=False)
    with driving.two_copies_behind_nginx(tmp_path) as base:
        page = open_link(f"{base}/data")
        upload(page, tmp_path / "mine.gpkg")
        expect(page.locator(".so-reading")).to_contain_text("mine")
        expect(page.locator(".so-map .so-bar").first).to_be_visible()
        assert "copy=" in page.url
        assert map_pixels(open_link(page.url)) == map_pixels(page)
        check_what_nginx_caches(page, base, tmp_path / "cache")
        for _ in range(30):
            with browser.new_context() as visitor:
                assert all(visitor.request.get(f"{base}/_stcore/health").ok for _ in range(3))
    lines = {
        tuple(line.split())
        for line in (tmp_path / "access.log").read_text().splitlines()
        if line[0] != "-" and line[-1] != "-"
    }
    assert len({copy for _, copy in lines}) == 2
    assert len({cookie for cookie, _ in lines}) == len(lines) > 30
