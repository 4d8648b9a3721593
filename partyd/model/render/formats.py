"""Any learner's model, in any of the formats of `partyd show`."""

import json
from collections.abc import Callable
from typing import Any

from partyd.model.model import Model
from partyd.model.render.boosted.dot import boosted_dot
from partyd.model.render.boosted.html import boosted_html
from partyd.model.render.boosted.text import boosted_text
from partyd.model.render.dot import render_dot
from partyd.model.render.html import render_html
from partyd.model.render.text import render_text

_RENDERERS: dict[str, dict[str, Callable[..., str]]] = {
    "id3": {"text": render_text, "dot": render_dot, "html": render_html},
    "boost": {"text": boosted_text, "dot": boosted_dot, "html": boosted_html},
}


def render(model: Model, style: str, **options: Any) -> str:
    """The style `text` takes the option `max_lines`."""
    if style == "json":
        return json.dumps(model.to_json())
    return _RENDERERS[model.learner][style](model, **options)
