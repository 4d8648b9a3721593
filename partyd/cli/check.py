"""`partyd check`: what this party's own files are understood to hold."""

import json
from dataclasses import asdict

import click

from partyd.admin.drift import ModelDrift
from partyd.base.text import printable
from partyd.cli.common import with_config
from partyd.config import PartyConfig
from partyd.operations import check as operations


@click.command()
@with_config
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def check(config: PartyConfig, as_json: bool) -> None:
    """Read this party's files and report what was understood.

    Nothing is sent anywhere. The exit status is 1 if a problem would stop training or classifying.
    """
    checked = operations.check(config)
    click.echo(json.dumps(_as_json(checked), indent=2) if as_json else _as_text(checked))
    if not checked.ok:
        raise SystemExit(1)


def _as_json(checked: operations.Checked) -> dict[str, object]:
    records = checked.records and checked.records.to_json()
    named = {"tables": {name: _as_json(one) for name, one in checked.tables.items()}} if checked.tables else {}
    models = {"models": list(map(asdict, checked.models))} if checked.models else {}
    return {**checked.training.to_json(), "ok": checked.ok, "records": records, **named, **models}


def _as_text(checked: operations.Checked) -> str:
    named = [f"The table named {name}:\n{_as_text(one)}" for name, one in checked.tables.items()]
    models = map(_model_text, checked.models)
    return "\n\n".join([*(part.text() for part in (checked.training, checked.records) if part), *named, *models])


def _model_text(found: ModelDrift) -> str:
    lines = [f"The model {found.model}{f', with the tag {found.tag}' if found.tag else ''}:"]
    if found.attributes:
        rows = [("attribute", "unreadable", "new", "gaps", "in training")]
        for one in found.attributes:
            unreadable, new, gaps = (f"{count / one.records:.1%}" for count in (one.unreadable, one.new, one.gaps))
            trained = "unknown" if one.training_gaps is None else f"{one.training_gaps:.1%}"
            rows.append((printable(one.attribute), unreadable, new, gaps, trained))
        width = max(len(row[0]) for row in rows)
        lines += ["", *(f"  {name:<{width}}" + "".join(f"{cell:>13}" for cell in cells) for name, *cells in rows), ""]
    return "\n".join(lines + ([f"warning: {warning}" for warning in found.warnings] or ["No problems."]))
