"""`partyd serve` and `partyd probe`."""

import click

from partyd.base.runtime import loading, require_linux
from partyd.cli.common import with_config
from partyd.config import PartyConfig
from partyd.wire.probe import probe_command

probe = probe_command("PARTYD_CONFIG")


@click.command()
@with_config
def serve(config: PartyConfig) -> None:
    """Run this party's daemon, until SIGTERM or Ctrl-C."""
    require_linux("A party's daemon")
    with loading():
        from partyd.service.daemon import run_party

    run_party(config, click.get_current_context().params["config_path"])
