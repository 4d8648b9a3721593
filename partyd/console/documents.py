"""Serving a page that a command would write to a file, such as a model's card, with a way back to the console."""

import re

from flask import Response, render_template, request, url_for

from partyd.console.guard import POLICY, policy_text

_OWN_POLICY = re.compile('<meta http-equiv="Content-Security-Policy" content="([^"]*)">')


def document(page: str, file_name: str, model: str | None = None) -> Response:
    """Its own policy moves to the header, where it can also forbid framing. `?download` gives the file itself."""
    if "download" in request.args:
        disposition = {"Content-Disposition": f'attachment; filename="{file_name}.html"'}
        return Response(page, mimetype="text/html", headers=disposition)
    before, policy, after = _OWN_POLICY.split(page, maxsplit=1)
    own = dict(directive.split(" ", 1) for directive in policy.split("; "))
    allowed = POLICY | {"connect-src": "'none'"} | own | {"style-src": f"'self' {own['style-src']}"}
    download = url_for(str(request.endpoint), download=1, **(request.view_args or {}))
    bar = render_template(
        "models/bar.html", model=model, download=f"{download}&{request.query_string.decode('latin-1')}"
    )
    page = before + render_template("models/head.html") + after.replace("<body>", f"<body>{bar}", 1)
    return Response(page, mimetype="text/html", headers={"Content-Security-Policy": policy_text(allowed)})
