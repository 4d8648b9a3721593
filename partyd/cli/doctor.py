"""`doctor`."""

from dataclasses import asdict
from pathlib import Path

import click

from partyd.base.text import printable
from partyd.cli.provision import member_config_option
from partyd.wire.console import echo_json, json_option


@click.command()
@member_config_option
@click.option(
    "--timeout", type=click.FloatRange(0.1, 600), default=5, metavar="SECONDS", help="For each answer. Default: 5."
)
@json_option
def doctor(config_path: Path, timeout: float, as_json: bool) -> None:
    """Check config, data, certificate and links, and say what to mend."""
    from partyd.admin.doctor import examine

    findings = []
    for finding in examine(config_path, timeout):
        findings.append(finding)
        if not as_json:
            click.echo(printable(f"{finding.status:<8} {finding.check}: {finding.message}"))
    is_sound = all(finding.status != "problem" for finding in findings)
    if as_json:
        echo_json({"ok": is_sound, "findings": [asdict(finding) for finding in findings]})
    if not is_sound:
        raise SystemExit(1)
