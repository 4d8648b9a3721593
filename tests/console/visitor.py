"""A visitor without a browser, who sends what one would to a console in this process."""

import html
import re

from werkzeug import test
from werkzeug.datastructures import MultiDict

from partyd.console.app import make_app
from partyd.console.guard import Guard

MARKUP = "<script>window.ran=1</script><img src=x id=planted>"
BOOST = ["--learner", "boost", "--trees", "3", "--max-depth", "2", "--validation", "0.5"]
PAGES = ["", "new-grant", "sessions", "models", "health", "drift", "queries?people=1", "audit"]
PORT = 8400  # nothing listens
ORIGIN = f"http://127.0.0.1:{PORT}"


def words(response):
    """The page as it reads."""
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", response.text)).split())


class Client(test.Client):
    """It takes the host from the address."""

    def get(self, address, **options):
        return super().get(address, base_url=re.match("[a-z]+://[^/]+", address)[0], **options)


class Visitor:
    def __init__(self, config, proxy=None, **headers):
        self.guard = Guard(make_app(config, proxy and proxy.approver_header), PORT, proxy)
        self.client, self.headers = Client(self.guard), headers
        self.origin = proxy.origin if proxy else ORIGIN
        self.welcome = self.client.get(self.guard.address)
        self.root = self.origin + (self.welcome.location or "/")

    def get(self, page="", **headers):
        return self.client.get(self.root + page, headers=self.headers | headers, follow_redirects=True)

    def post(self, page, fields, **headers):
        headers = {"Origin": self.origin, **self.headers, **headers}
        sent = {name: value for name, value in headers.items() if value}
        return self.client.post(self.root + page, base_url=self.origin, data=fields, headers=sent)

    @staticmethod
    def form(response, **typed):
        """The page's hidden fields, and what is typed."""
        found = re.findall('<input type="hidden" name="([^"]*)" value="([^"]*)">', response.text)
        hidden = [(name, html.unescape(value)) for name, value in found if name not in typed]
        return MultiDict([*hidden, *MultiDict(typed).items(multi=True)])
