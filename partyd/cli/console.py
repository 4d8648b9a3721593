"""`partyd console`."""

from pathlib import Path

import click

from partyd.cli.common import config_option, tell
from partyd.console import require_extra
from partyd.console.proxy import TOKEN_HEADER, Proxy


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="On 127.0.0.1. Default: any free.")
@click.option("--behind-proxy", metavar="URL", help="The https address of a sign-on proxy. Needs --token-file.")
@click.option(
    "--token-file",
    type=click.Path(path_type=Path, dir_okay=False),
    help=f"Holds the token that the proxy sends as {TOKEN_HEADER}. It is made if it is missing.",
)
@click.option("--approver-header", metavar="NAME", help="Take the approver's name from this header of the proxy.")
@config_option
def console(
    config_path: Path, port: int, behind_proxy: str | None, token_file: Path | None, approver_header: str | None
) -> None:
    """Serve this member's web console on loopback, and print its address with a token."""
    if (behind_proxy is None) != (token_file is None):
        raise click.UsageError("--behind-proxy and --token-file go together.")
    if approver_header is not None and behind_proxy is None:
        raise click.UsageError("--approver-header needs --behind-proxy, since any browser could send that header.")
    require_extra()
    proxy = Proxy.of(behind_proxy, token_file, approver_header) if behind_proxy is not None and token_file else None
    run_console(config_path, port, proxy)


def run_console(config_path: Path, port: int = 0, proxy: Proxy | None = None) -> None:
    from partyd.console.server import serve  # needs the extra

    def ready(address: str, bound: int) -> None:
        who = "Whoever the proxy admits" if proxy else "Whoever has this address"
        tell(f"The console listens on 127.0.0.1:{bound}, until Ctrl-C. {who} can approve sessions.")
        click.echo(address)

    serve(config_path, port, proxy, ready)
