"""An analyst's whole task, by clicking: from an upload to a table for a paper, with a restart in between."""

import re
import zipfile
from urllib.parse import parse_qs, urlsplit
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

import spatial_core as sc
from tests.browser import driving

COLUMNS = {"pct_bach": "degree", "pct_pov": "poverty", "pct_rural": "rural"}


@pytest.fixture
def files(tmp_path, load):
    """A zipped shapefile with only names and codes, and a table in another order."""
    frame = load("georgia").frame.rename(columns=COLUMNS)
    frame["fips"] = [f"13{2 * row + 1:03}" for row in range(len(frame))]
    frame[["fips", "geometry"]].to_file(tmp_path / "counties.shp")
    with zipfile.ZipFile(tmp_path / "counties.zip", "w") as archive:
        for part in tmp_path.glob("counties.[sdp]*"):
            archive.write(part, part.name)
    frame[["fips", *COLUMNS.values()]].sample(frac=1, random_state=1).to_csv(
        tmp_path / "census.csv", index=False
    )
    return [tmp_path / "counties.zip", tmp_path / "census.csv"]


class Hand:
    """Counts clicks."""

    def __init__(self, page):
        self.page = page
        self.clicks = 0

    def click(self, target, **options):
        target.first.click(**options)
        self.clicks += 1
        driving.settle(self.page)

    def press(self, name):
        self.click(self.page.get_by_role("button", name=name))

    def follow(self, name):
        self.click(self.page.locator("[data-testid=stMain]").get_by_role("link", name=name))

    def choose(self, label, option):
        driving.choose(self.page, label, option)
        self.clicks += 2

    def download(self, name):
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name=name).first.click()
        self.clicks += 1
        return download.value.path()


def settings(page):
    return parse_qs(urlsplit(page.url).query)


def test_from_an_upload_to_a_table_for_a_paper(open_link, files, tmp_path):
    port, home = driving.free_port(), str(tmp_path / "home")
    with driving.running(driving.app_command(port), port, SPILLOVER_HOME=home):
        hand = Hand(page := open_link(f"http://127.0.0.1:{port}/"))
        hand.follow("Use your own data")
        driving.upload(page, *files)
        hand.clicks += 2  # the button, and Open in the file dialog
        hand.follow(re.compile("^\\W*Model"))
        hand.choose("Model", "Spatial error")
        hand.press("Pin")
        hand.choose("Regressors x", "rural")
        hand.click(page.locator(".so-map canvas"))
        hand.press("Leave out")
        expect(page.get_by_role("button", name="158 of 159")).to_be_visible()
        hand.press("Pin")
        dropped = int(settings(page)["drop"][0])
        page.goto("about:blank")

    with driving.running(driving.app_command(port), port, SPILLOVER_HOME=home):
        page.goto(f"http://127.0.0.1:{port}/")
        driving.settle(page)
        hand.follow("counties + census")
        hand.follow("Next: Impacts")
        expect(page.locator(".so-reading")).to_contain_text("by assumption nowhere else")
        hand.follow("Next: Report")
        table = hand.download("LaTeX").read_text(encoding="utf-8")
        assert hand.clicks <= 20

        page.get_by_role("button", name="Save…").click()
        saved = hand.download("Save the analysis")
        report = tmp_path / "report.html"
        report.write_bytes(hand.download("Report").read_bytes())
        page.goto("about:blank")

    frame = sc.read(files).frame
    rest = frame.drop(frame.index[dropped])
    first = sc.models.fit(frame, "degree", ["poverty"], sc.weights.queen(frame), "error")
    second = sc.models.fit(rest, "degree", ["poverty", "rural"], sc.weights.queen(rest), "error")
    assert rf"$\rho$ (Wu) & {first.params['rho']:.3f}$^{{**}}$ & {second.params['rho']:.3f}$^" in table
    assert "159 regions in (1); 158 of 159 regions in (2)" in table and "\nAIC" not in table

    page.goto(report.as_uri())
    expect(page.locator(".so-map canvas")).to_have_count(2)
    expect(page.locator(".so-chart .main-svg").first).to_be_visible()

    # On another machine, the saved file brings back the data and the pins.
    other = open_link("data")
    driving.upload(other, {"name": "counties.spillover", "mimeType": "", "buffer": saved.read_bytes()})
    expect(other.locator(".so-paper")).to_contain_text(f"{second.params['rho']:.3f}")


def test_a_saved_analysis_opens_wherever_it_is_dropped(open_link):
    page = open_link("weights")
    content = (driving.ROOT / "tests/app/version-1.spillover").read_bytes()
    for dropped, words in ((content[:-99], "is damaged"), (content, "48 of 49")):
        files = page.evaluate_handle(
            """(bytes) => {
                const transfer = new DataTransfer();
                transfer.items.add(new File([new Uint8Array(bytes)], "mine.spillover"));
                return transfer;
            }""",
            list(dropped),
        )
        page.locator(".so-map").first.dispatch_event("drop", {"dataTransfer": files})
        expect(page.get_by_text(words).first).to_be_visible()
    assert urlsplit(page.url).path == "/impacts" and len(settings(page)["pin"]) == 1


def test_back_undoes_one_change_at_a_time_across_screens(open_link):
    page = open_link("models?data=boston&w=knn&k=4")
    driving.choose(page, "Model", "Spatial error")
    driving.slider(page, "k").focus()
    for _ in range(3):
        page.keyboard.press("ArrowRight")
    driving.settle(page)
    page.locator("[data-testid=stTopNavSection]:visible", has_text="Weights").click()
    page.locator("a[data-testid^=stTopNav]:visible", has_text="Spatial lag").click()
    driving.settle(page)
    assert settings(page)["regression.model"] == ["error"] and settings(page)["k"] == ["7"]
    for k, model in (("7", ["error"]), ("4", ["error"]), ("4", None)):
        page.go_back()
        driving.settle(page)
        assert (urlsplit(page.url).path, settings(page)["k"], settings(page).get("model")) == (
            "/models",
            [k],
            model,
        )
        expect(driving.slider(page, "k")).to_have_value(k)


def test_search_leads_to_a_method_with_the_data_and_pictures_get_their_own_title(open_link):
    page = open_link("weights?data=georgia&w=rook")
    page.get_by_role("button", name="Search").click()
    page.get_by_role("searchbox").fill("durbin error")
    page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile("/models"))
    driving.settle(page)
    assert settings(page) == {"data": ["georgia"], "w": ["rook"], "model": ["durbin_error"]}
    for index in (0, 1):
        for form in ("SVG", "PNG"):
            page.get_by_role("button", name="Save…").click()
            page.get_by_label("One picture").select_option(index=index)
            page.get_by_label("Title of the picture").fill("Mine & <yours>")
            content = Hand(page).download(f"Save as {form}").read_bytes()
            if form == "SVG":
                assert "Mine & <yours>" in ElementTree.fromstring(content).itertext()
                assert content.count(b"<path") > 5
            else:
                assert content.startswith(b"\x89PNG") and int.from_bytes(content[16:20]) == 2400


def test_a_button_that_leads_to_another_screen_opens_it_at_the_top(open_link):
    page = open_link("zones?data=columbus")
    main = page.locator("[data-testid=stMain]")
    button = page.get_by_role("button", name="Merge the regions")
    button.scroll_into_view_if_needed()
    assert main.evaluate("e => e.scrollTop") > 0
    button.click()
    expect(page).to_have_url(re.compile("/data"))
    driving.settle(page)
    assert main.evaluate("e => e.scrollTop") == 0
