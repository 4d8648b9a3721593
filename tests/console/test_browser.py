"""`partyd console` in a process of its own, and Chromium."""

import re
import shutil
import signal
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psutil
import pytest

from tests.console.visitor import MARKUP, PAGES
from tests.evaluation.browser import needs_chromium
from tests.support.daemons import eventually, new_name

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
pytestmark = needs_chromium

PATIENCE_MS = 90_000
ADDRESS = r"http://127\.0\.0\.1:\d+/\?token=\S+"


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    only_loopback = "--host-resolver-rules=MAP elsewhere.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=[only_loopback])


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        context.set_default_timeout(PATIENCE_MS)
        yield context.new_page()


@pytest.fixture(scope="module")
def address(trio):
    console = trio.begin("p21", "console")
    console.says("token=")
    [address] = re.findall(ADDRESS, console.output)
    assert {one.laddr.ip for one in psutil.Process(console.process.pid).net_connections()} == {"127.0.0.1"}
    yield address
    console.process.send_signal(signal.SIGINT)
    assert console.ends(0).count(address.partition("token=")[2]) == 1


def tab_to(page, target):
    for _ in range(60):
        page.keyboard.press("Tab")
        if target.evaluate("one => one === document.activeElement"):
            assert target.evaluate("one => getComputedStyle(one).outlineStyle") != "none"
            return
    pytest.fail(f"Tab does not reach {target}")


def press_enter(page):
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_by_keyboard_an_offer_is_approved_watched_to_its_end_and_its_card_opened(grid, address, page):
    page.goto(address)
    assert "token" not in page.url
    grid.order("p11", "hold round-3")
    grid.offer(name := new_name(), "--purpose", MARKUP)
    expect(page.locator("#waiting")).to_contain_text(name)  # without loading the page again
    tab_to(page, page.get_by_role("link", name=f"Review {name}"))
    press_enter(page)
    expect(page.locator(".consent")).to_contain_text(MARKUP)
    tab_to(page, page.get_by_label("Your name"))
    page.keyboard.type(f"Ada {MARKUP}\n")  # Enter in the field decides nothing
    assert grid.session("p21", name)["state"] == "offered"
    tab_to(page, page.get_by_role("button", name="Approve"))
    press_enter(page)
    expect(page.locator("#progress")).to_contain_text("2 of 3 trees")
    expect(page.get_by_role("img", name="Learning curve")).to_be_visible()
    grid.order("p11")
    expect(page.locator("#state")).to_contain_text("finished")
    tab_to(page, page.get_by_role("link", name="Open the model card"))
    press_enter(page)
    expect(page.locator("h1")).to_contain_text(name)
    expect(page.locator("body")).to_contain_text(f"{MARKUP}b1")
    [joined] = [one for one in grid.json("p21", "audit", name)["events"] if one["event"] == "joined"]
    assert joined["approver"] == f"Ada {MARKUP}"


def test_every_page_keeps_names_as_text_fits_a_phone_and_loads_only_our_own(models, address, page):
    asked, complaints = [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.set_viewport_size({"width": 380, "height": 800})
    page.goto(address)
    root = page.url
    of_models = ["sessions/first", "models/first/card", "models/first/view", "comparison?model=first&model=second"]
    for path in PAGES + of_models:
        assert page.goto(root + path).ok
        assert page.evaluate("[window.ran, document.getElementById('planted')]") == [None, None], path
        assert page.evaluate("document.documentElement.scrollWidth") <= 380, path
    assert complaints == [] and {url for url in asked if not url.startswith(root)} == {address}


@pytest.fixture
def neighbour():
    """Another server on this host. It keeps the cookies that it is sent."""

    class Blank(BaseHTTPRequestHandler):
        def do_GET(self):
            server.cookies += self.headers.get_all("Cookie", [])
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(b"<p>Another page</p>")

    with ThreadingHTTPServer(("127.0.0.1", 0), Blank) as server:
        server.cookies = []
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server
        server.shutdown()


def test_no_token_another_host_name_or_another_origin_gets_nothing(grid, address, page, neighbour):
    grid.offer(name := new_name())
    assert page.goto(address.partition("?")[0]).status == 403
    assert page.goto(address.replace("127.0.0.1", "elsewhere.test")).status == 403
    page.goto(address)
    page.goto(offer := f"{page.url}offers/{name}")
    form = page.locator("form").evaluate("form => form.outerHTML")

    page.goto(there := f"http://127.0.0.1:{neighbour.server_port}/")
    assert neighbour.cookies == []
    # Even a page that knows our path and the form's key.
    assert page.evaluate("url => fetch(url, {credentials: 'include'}).then(() => true, () => false)", offer) is False
    page.set_content(f'<iframe src="{offer}"></iframe>{form}')
    assert name not in page.frames[1].content().replace(offer, "")
    page.locator("form").evaluate("(form, url) => form.action = url", offer)
    page.fill("[name=approver]", "Eve")
    with page.expect_response(offer) as answer:
        page.click("text=Approve")
    assert answer.value.status == 403 and grid.session("p21", name)["state"] == "offered"

    page.context.clear_cookies()
    page.goto(there.replace("127.0.0.1", "elsewhere.test"))
    page.set_content(f'<a href="{address}">A link with the token, as in a notebook</a>')
    page.click("a")
    expect(page.locator("#waiting")).to_contain_text(name)


def test_the_demo_stays_up_with_an_offer_in_its_console(grid, page, tmp_path):
    table, out = grid.folder.parent / "table.csv", tmp_path / "grid"
    words = ["demo", table, "--id", "id", "--columns", "1", "--layers", "2", "--max-depth", "1", "--out", out]
    with (tmp_path / "output").open("wb") as output:
        demo = grid.spawn([sys.executable, "-m", "partyd", *words, "--console"], output, subprocess.STDOUT)
    found = eventually(lambda: re.search(ADDRESS, (tmp_path / "output").read_text()) or demo.poll() is not None)
    page.goto(found[0])
    page.click("text=Review")
    page.fill("[name=approver]", "Ada")
    page.click("button:text-is('Approve')")
    expect(page.locator("#state")).to_contain_text("finished")
    children = psutil.Process(demo.pid).children(recursive=True)
    demo.send_signal(signal.SIGINT)
    assert demo.wait(60) == 0 and not psutil.wait_procs(children, 30)[1]
    assert "auto_join: true" in (out / "p12" / "party.yaml").read_text()
