"""`plainbucket serve`: turn the command line into `Settings`, and run the server.

An option that has the name of a setting goes straight into it.
"""

import json
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from plainbucket.cli.banner import banner, warnings
from plainbucket.cli.importing import IMPORT_FROM, import_once
from plainbucket.config import config_file, values
from plainbucket.config.authorities import read_authorities
from plainbucket.config.like import PEERS
from plainbucket.config.secret import Secret
from plainbucket.config.settings import DEFAULT_KEY, Settings, SettingsError
from plainbucket.http.listeners import url

F = TypeVar("F", bound=Callable[..., Any])

_FILE: dict[str, Any] = {"type": click.Path(path_type=Path, readable=False), "metavar": "FILE"}
_SECONDS: dict[str, Any] = {"type": values.seconds, "metavar": "SECONDS"}


def _option(flag: str, help: str, **more: Any) -> Callable[[F], F]:
    word = flag.removeprefix("--").replace("-", "_")
    return click.option(
        flag,
        help=help,
        envvar=f"PLAINBUCKET_{word.upper()}",
        show_default="default" in more,
        **more,
    )


def _flag(flag: str, help: str) -> Callable[[F], F]:
    return _option(flag, help, is_flag=True)


def _choice(flag: str, help: str, *choices: str) -> Callable[[F], F]:
    return _option(flag, help, type=click.Choice(choices), default=choices[0])


@click.command("serve")
@click.argument(
    "directory",
    metavar="DIR",
    envvar="PLAINBUCKET_DIR",
    type=click.Path(path_type=Path, readable=False),
)
@_option("--address", "Port 0 takes a free one.", default="127.0.0.1:9000", metavar="HOST:PORT")
@_option(
    "--workers",
    "Processes that serve requests.  [default: one for each core, from 2 to 8]",
    type=click.IntRange(1, 256),
    metavar="N",
)
@_option(
    "--worker-start",
    "Fork the workers, or start each as a new interpreter.  [default: fork on Linux only]",
    type=click.Choice(["fork", "spawn"]),
)
@_flag("--run-as-owner", "If started as root, become the user who owns DIR.")
@_option(
    "--bucket",
    "Create a bucket unless it exists. ACCESS opens it to anyone: download, upload or public.",
    multiple=True,
    metavar="NAME[:ACCESS]",
)
@_option("--access-key", f"Root's access key.  [default: {DEFAULT_KEY}]", metavar="KEY")
@_option("--secret-key", f"Root's secret key.  [default: {DEFAULT_KEY}]", metavar="SECRET")
@_flag("--any-keys", "For tests: check no signature, and let unknown access keys act as root.")
@_flag("--expose-default-keys", "Allow the default keys or --any-keys on any address and Host.")
@_option("--config", "A TOML file of users, webhooks and faults.", **_FILE)
@_option(
    "--like",
    "Answer as this peer does. aws encrypts uploads on disk; aws-plain keeps them plain files.",
    type=click.Choice(list(PEERS)),
)
@_option("--region", "Accept only this signing region.  [default: any]", metavar="REGION")
@_option("--domain", "Take BUCKET.DOMAIN to name a bucket.", multiple=True, metavar="DOMAIN")
@_option(
    "--host-alias",
    "Accept URLs that were presigned for this other name of the server.",
    multiple=True,
    metavar="HOST[:PORT]",
)
@_option(
    "--trust-proxy",
    "Believe the X-Forwarded headers of this address or network.",
    multiple=True,
    metavar="ADDRESS",
)
@_option("--tls-cert", "Serve HTTPS with this PEM certificate chain.", **_FILE)
@_option("--tls-key", "The certificate's PEM private key.", **_FILE)
@_option(
    "--cors-origin",
    "Let this origin use buckets that have no CORS rules. * is any.",
    multiple=True,
    metavar="ORIGIN",
)
@_flag("--read-only", "Refuse every request that would change the folder.")
@_flag("--no-fsync", "Answer writes before they are durable. A power cut can lose them.")
@_choice("--metadata", "Keep metadata in xattrs where possible, or in files.", "auto", "sidecar")
@_flag("--follow-symlinks", "Follow symbolic links, for reading only.")
@_choice("--weak-etags", "What to do with a weak ETag in a condition.", "accept", "reject")
@_option(
    "--ca-dir",
    "A folder of PEM certificates to trust for HTTPS webhooks, beside the system's.",
    **_FILE | {"metavar": "FOLDER"},
)
@_flag("--watch", "Send events for files that other programs change.")
@_option("--master-key-file", "The key for encryption at rest.  [default: kept in DIR]", **_FILE)
@_flag("--insecure-sse-c", "Accept customers' encryption keys from other hosts without TLS.")
@_flag("--no-console", "Turn the web console off.")
@_option("--console-address", "Serve the console on this address too.", metavar="HOST:PORT")
@_flag("--public-metrics", "Serve Prometheus metrics without authentication.")
@_flag("--enable-faults", "Apply the config file's faults, and open the route that sets them.")
@_choice("--log", "How each request is logged.", "text", "json", "off")
@_option("--url-file", "Write the server's URL here once it is ready.", **_FILE)
@_option(
    "--stall-timeout",
    "How long a request's headers or body may stall.",
    default=Settings.stall_timeout,
    **_SECONDS,
)
@_option(
    "--lifecycle-day",
    "The length of a lifecycle rule's day.",
    default=Settings.lifecycle_day,
    **_SECONDS,
)
@_option(
    "--restore-wait",
    "How long RestoreObject takes to bring an archived object back.",
    default=Settings.restore_wait,
    metavar="SECONDS",
    type=values.wait,
)
@_option(
    "--access-log-interval",
    "The time between deliveries of access logs.",
    default=Settings.access_log_interval,
    **_SECONDS,
)
def command(url_file: Path | None, **options: Any) -> None:
    """Serve the folder DIR over S3.

    Each option can also be set by a variable: --read-only is PLAINBUCKET_READ_ONLY=1.
    """
    try:
        run(settings_from(**options), url_file)
    except SettingsError as error:
        raise click.ClickException(str(error)) from None


def settings_from(
    *,
    directory: Path,
    address: str,
    workers: int | None,
    bucket: Sequence[str],
    access_key: str | None,
    secret_key: str | None,
    config: Path | None,
    like: str | None,
    domain: Sequence[str],
    host_alias: Sequence[str],
    trust_proxy: Sequence[str],
    worker_start: Any,
    ca_dir: Path | None,
    cors_origin: Sequence[str],
    no_fsync: bool,
    no_console: bool,
    console_address: str | None,
    **same_name: Any,
) -> Settings:
    access_key, secret_key = values.keys(access_key, secret_key)
    host, port = values.address(address)
    settings = Settings(
        directory=directory.expanduser().absolute(),
        like=config_file.like(like),
        host=host,
        port=port,
        workers=workers or values.default_workers(),
        buckets=values.buckets(bucket),
        access_key=access_key,
        secret_key=Secret(secret_key),
        domains=values.domains(domain),
        host_aliases=values.host_aliases(host_alias, values.domains(domain)),
        trusted_proxies=values.networks(trust_proxy),
        worker_start=worker_start or Settings.worker_start,
        authorities=read_authorities(ca_dir),
        cors_origins=values.origins(cors_origin),
        fsync=not no_fsync,
        console=not no_console,
        console_address=values.address(console_address, host) if console_address else None,
        **same_name,
    )
    return config_file.apply(settings, config) if config else settings


def run(
    settings: Settings, url_file: Path | None, *, quiet: bool = False, hide_keys: bool = False
) -> None:
    """Serve until told to stop."""
    from plainbucket.app.serving import serve

    def fill_folder() -> None:
        if source := os.environ.get(IMPORT_FROM):
            import_once(source, settings)

    def announce(settings: Settings, disk: Sequence[str]) -> None:
        if url_file:
            try:
                url_file.write_text(url(settings, settings.host, settings.port) + "\n")
            except OSError as error:
                raise SettingsError(f"Cannot write {url_file}: {error.strerror}.") from None
        for warning in warnings(settings):
            click.echo(warning, err=True)
        lines = banner(settings, disk, show_secret=sys.stdout.isatty() and not hide_keys)
        if settings.log == "json":
            lines = [json.dumps({"message": line.strip()}) for line in lines if line]
        if not quiet:
            click.echo("\n".join(lines))

    serve(settings, announce, fill_folder)
