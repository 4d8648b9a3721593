"""Who gets an answer. Every request passes here first, even one for a style sheet.

A browser sends a host's cookies to all its ports, and counts them all as one site. So the pages lie under a random
path, to which the cookie is confined: a server on another port cannot name that path, and is never sent the cookie.
"""

import hmac
import secrets
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.wrappers import Request, Response

from partyd.console.proxy import TOKEN_HEADER, Proxy, new_secret

LOOPBACK = "127.0.0.1"

POLICY = {
    "default-src": "'none'",
    "style-src": "'self'",
    "script-src": "'self'",
    "img-src": "'self'",
    "connect-src": "'self'",
    "form-action": "'self'",
    "base-uri": "'none'",
    "frame-ancestors": "'none'",
}


def policy_text(policy: dict[str, str]) -> str:
    return "; ".join(f"{directive} {sources}" for directive, sources in policy.items())


_HEADERS = {
    "Content-Security-Policy": policy_text(POLICY),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # under `no-referrer`, a form's origin would be null
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_COOKIE = "gridid3-console"
_READS = ("GET", "HEAD")


def is_secret(given: str | None, secret: str) -> bool:
    return hmac.compare_digest((given or "").encode(errors="replace"), secret.encode())


class Guard:
    def __init__(self, pages: WSGIApplication, port: int, proxy: Proxy | None = None) -> None:
        self._pages, self._proxy = pages, proxy
        own = f"{LOOPBACK}:{port}".removesuffix(":80")
        self._origin = proxy.origin if proxy else f"http://{own}"
        self._hosts = {own, self._origin.partition("//")[2]}
        self._token, self._cookie, self._root = new_secret(), new_secret(), f"/{secrets.token_urlsafe(16)}"

    @property
    def address(self) -> str:
        """What to open."""
        return f"{self._origin}/" if self._proxy else f"{self._origin}/?token={self._token}"

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        response = Response.from_app(self._answerer(Request(environ, shallow=True)), environ, buffered=True)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response(environ, start_response)

    def _answerer(self, request: Request) -> WSGIApplication:
        if request.headers.get("Host", "").lower() not in self._hosts:
            return _refusal("This is not the console's host name.")
        origin = request.headers.get("Origin")
        is_foreign = request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        # A link may lead to the way in, as sign-on does. The page that it came from sees nothing of the answer.
        is_link = request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
        is_way_in = bool(self._proxy) or request.path == "/"
        if origin != self._origin and (origin is not None or request.method not in _READS):
            return _refusal("The console answers only its own pages.")
        if is_foreign and not (is_link and is_way_in):
            return _refusal("The console answers only its own pages.")
        if self._proxy:
            return self._pages if is_secret(request.headers.get(TOKEN_HEADER), self._proxy.token) else _refusal()
        if request.path == "/" and is_secret(request.args.get("token"), self._token):
            return self._welcome(is_foreign=is_foreign)
        root, rest = request.path[: len(self._root)], request.path[len(self._root) :]
        # Another port can set a cookie of this name too, so ours need not be the first.
        has_cookie = any(is_secret(one, self._cookie) for one in request.cookies.getlist(_COOKIE))
        if not (has_cookie and is_secret(root, self._root) and rest.startswith("/")):
            return _refusal()
        request.environ.update(SCRIPT_NAME=root, PATH_INFO=request.environ["PATH_INFO"][len(root) :])
        return self._pages

    def _welcome(self, *, is_foreign: bool) -> Response:
        """Trade the token for the cookie. A redirect would keep a link's foreign origin, so that gets a page."""
        home = f"{self._root}/"
        if is_foreign:
            response = Response(f'<meta http-equiv="refresh" content="0; url={home}">', mimetype="text/html")
        else:
            response = Response(status=303, headers={"Location": home})
        response.set_cookie(_COOKIE, self._cookie, path=home, httponly=True, samesite="Strict")
        return response


def _refusal(why: str = "The console needs its token.") -> Response:
    return Response(f"{why} Open the address that `partyd console` printed.\n", 403, mimetype="text/plain")
