"""Whom the console answers."""

import socket
import stat
import sys

import pytest

from partyd.console.proxy import TOKEN_HEADER, Proxy
from tests.console.visitor import ORIGIN, PAGES, PORT, Client, Visitor, words
from tests.support.daemons import new_name

PROXY = "https://grid.example.test"


@pytest.fixture
def visitor(trio):
    return Visitor(trio.config("p21"))


def is_refusal(response):
    return response.status_code == 403 and "p21" not in response.text and "Set-Cookie" not in response.headers


def test_the_token_moves_into_a_cookie_that_no_other_port_is_sent(visitor, trio):
    token = visitor.guard.address.partition("token=")[2]
    cookie, root = visitor.welcome.headers["Set-Cookie"], visitor.welcome.location
    assert {f"Path={root}", "HttpOnly", "SameSite=Strict"} <= set(cookie.split("; "))
    assert len(token) >= 43 and len(root) > 20 and token not in cookie + root + visitor.get().text
    again = Visitor(trio.config("p21"))
    assert token not in again.guard.address and again.root != visitor.root


def test_without_the_token_no_page_or_file_is_served(visitor):
    stranger = Client(visitor.guard)
    for page in [*PAGES, "static/console.css", "nowhere"]:
        assert is_refusal(stranger.get(visitor.root + page)) and is_refusal(stranger.get(f"{ORIGIN}/{page}"))
    for wrong in ("", "é", visitor.guard.address[-43:-1]):
        assert is_refusal(stranger.get(f"{ORIGIN}/?token={wrong}"))
        assert is_refusal(
            Client(visitor.guard, use_cookies=False).get(visitor.root, headers={"Cookie": f"gridid3-console={wrong}"})
        )


def test_a_cookie_that_another_port_sets_does_not_shut_us_out(visitor):
    ours = visitor.welcome.headers["Set-Cookie"].partition(";")[0]
    headers = {"Cookie": f"gridid3-console=theirs; {ours}"}
    assert Client(visitor.guard, use_cookies=False).get(visitor.root, headers=headers).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": f"elsewhere.test:{PORT}"},
        {"Host": f"127.0.0.1:{PORT + 1}"},
        {"Origin": f"http://127.0.0.1:{PORT + 1}"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"},
    ],
)
def test_another_host_or_origin_gets_nothing_even_with_the_token(visitor, headers):
    plain, cookie = Client(visitor.guard, use_cookies=False), {"Cookie": visitor.welcome.headers["Set-Cookie"]}
    assert plain.get(visitor.root, headers=cookie).status_code == 200
    assert is_refusal(plain.get(visitor.root, headers=cookie | headers))
    assert is_refusal(plain.get(visitor.guard.address, headers=headers))


def test_a_form_needs_our_origin_and_its_key(visitor, grid):
    grid.offer(name := new_name())
    page = f"offers/{name}"
    form = visitor.form(visitor.get(page), approver="Ada", decision="decline")
    for origin in ("", "null", f"http://127.0.0.1:{PORT + 1}"):
        assert is_refusal(visitor.post(page, form, Origin=origin))
    assert visitor.post(page, form.to_dict() | {"form_key": "é"}).status_code == 403
    assert grid.session("p21", name)["state"] == "offered"
    assert visitor.post(page, form).status_code == 303


def test_every_answer_forbids_framing_caching_and_other_sources(visitor, models):
    for page in ("", "nowhere", "models/first/card", "models/first/view", "models/first/card?download"):
        headers = visitor.get(page).headers
        policy = dict(one.split(" ", 1) for one in headers["Content-Security-Policy"].split("; "))
        assert policy["default-src"] == policy["frame-ancestors"] == "'none'" and headers["Cache-Control"] == "no-store"
        sources = {source for one in policy.values() for source in one.split() if not source.startswith("'sha256-")}
        assert sources == {"'none'", "'self'"}


def test_only_a_flag_makes_a_header_name_the_approver(grid, tmp_path):
    for header, approver in ((None, "typed"), ("X-Forwarded-Email", "zoë@bank.test")):
        proxy = Proxy.of(f"{PROXY}:443/", tmp_path / "token", header)
        sent = {TOKEN_HEADER: proxy.token, "X-Forwarded-Email": "zoë@bank.test".encode().decode("latin-1")}
        visitor = Visitor(grid.config("p21"), proxy, **sent)
        assert is_refusal(visitor.welcome) and is_refusal(visitor.get(**{TOKEN_HEADER: "wrong"}))
        grid.offer(name := new_name())
        form = visitor.form(visitor.get(page := f"offers/{name}"), approver="typed", decision="decline")
        assert is_refusal(visitor.post(page, form, Origin=ORIGIN))
        if header:
            assert "The proxy sent no name" in words(visitor.post(page, form, **{header: ""}))
        assert visitor.post(page, form).status_code == 303
        events = grid.json("p21", "audit", name)["events"]
        assert [one["approver"] for one in events if one["event"] == "declined"] == [approver]
    assert (tmp_path / "token").read_text().strip() == proxy.token
    assert stat.S_IMODE((tmp_path / "token").stat().st_mode) == 0o600


def test_bad_options_are_refused_with_their_mend(trio, tmp_path, monkeypatch):
    def refusal(*given):
        result = trio.run("p21", "console", *given)
        assert result.exit_code and not result.stdout
        return result.stderr

    token = tmp_path / "token"
    assert "needs --behind-proxy" in refusal("--approver-header", "X-User")
    assert "go together" in refusal("--behind-proxy", PROXY)
    for url in ("http://grid.example.test", f"{PROXY}/console", ""):
        assert "with no path" in refusal("--behind-proxy", url, "--token-file", token)
    for text, mode, fault in (("hunter2", 0o600, "holds no token"), ("a" * 43, 0o644, "Every user")):
        token.write_text(text)
        token.chmod(mode)
        assert fault in refusal("--behind-proxy", PROXY, "--token-file", token)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in refusal("--port", taken.getsockname()[1])
    monkeypatch.setitem(sys.modules, "flask", None)
    assert "pip install 'gridid3[console]'" in refusal()
