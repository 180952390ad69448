"""Parsers and defaults for the values of options: addresses, lists, buckets, keys and so on."""

import math
import os
import re
from collections.abc import Iterable
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Any, get_args

from plainbucket.config.settings import DEFAULT_KEY, DefaultBucket, SettingsError

_ADDRESS = re.compile(r"(?:(?:\[(?P<v6>[^\]]+)\]|(?P<host>[^:/\s]*)):)?(?P<port>[0-9]{1,5})")


def address(text: str, bare_port_host: str = "127.0.0.1") -> tuple[str, int]:
    """Parse `HOST:PORT`, `[IPV6]:PORT`, `:PORT` (every interface) or `PORT` to a host and port."""
    found = _ADDRESS.fullmatch(text.strip())
    if not found or int(found["port"]) > 65_535:
        raise SettingsError(f"{text!r} is not an address. Write HOST:PORT, as in 127.0.0.1:9000.")
    host = found["v6"] or found["host"]
    return bare_port_host if host is None else host, int(found["port"])


def items(texts: Iterable[str]) -> tuple[str, ...]:
    """Every item of lists that are split by commas, semicolons or spaces."""
    return tuple(item for text in texts for item in re.findall(r"[^,;\s]+", text))


def domains(texts: Iterable[str]) -> tuple[str, ...]:
    """Parse lists of domains, longest first, so `s3.example.com` is tried before `example.com`."""
    names = [item.lower().strip(".") for item in items(texts)]
    for name in names:
        if not re.fullmatch(r"[a-z0-9_.-]+", name):
            raise SettingsError(f"{name!r} is not a domain. Give a name alone, as in s3.test.")
    return tuple(sorted(names, key=len, reverse=True))


def host_aliases(texts: Iterable[str], domains: Iterable[str]) -> tuple[str, ...]:
    """Parse lists of `HOST` or `HOST:PORT`. None may be a name that stands for one bucket."""
    aliases = items(texts)
    for alias in aliases:
        if not (
            found := re.fullmatch(r"([\w.-]+|\[[0-9a-fA-F:.]+\])(:[0-9]{1,5})?", alias, re.ASCII)
        ):
            raise SettingsError(f"{alias!r} is not a host. Write it as in minio:9000.")
        name = found[1].lower().rstrip(".")
        if name not in domains and any(name.endswith(f".{domain}") for domain in domains):
            raise SettingsError(f"The alias {alias} is under a --domain, so it names a bucket.")
    return aliases


def networks(texts: Iterable[str]) -> tuple[IPv4Network | IPv6Network, ...]:
    """Parse lists of IP addresses and of networks such as `10.0.0.0/8`."""
    try:
        return tuple(ip_network(item, strict=False) for item in items(texts))
    except ValueError as error:
        raise SettingsError(f"{error}. Write it as in 10.0.0.5 or 172.16.0.0/12.") from None


def origins(texts: Iterable[str]) -> tuple[str, ...]:
    """Parse lists of CORS origins into the form that browsers send, with no slash at the end."""
    return tuple(item.rstrip("/") for item in items(texts))


def buckets(texts: Iterable[str]) -> tuple[DefaultBucket, ...]:
    """Parse lists of buckets to create, whose items have the form `NAME` or `NAME:ACCESS`."""
    choices = get_args(DefaultBucket.__annotations__["access"])
    found = []
    for item in items(texts):
        name, _, word = item.partition(":")
        access: Any = word or "none"
        if access not in choices:
            raise SettingsError(f"In {item!r}, the access must be one of: {', '.join(choices)}.")
        found.append(DefaultBucket(name, access))
    return tuple(found)


def keys(access_key: str | None, secret_key: str | None) -> tuple[str, str]:
    """Check and return the root access key and secret key, or the defaults if neither is given.

    An empty key is refused: it is what a script passes when its variable is not set.
    """
    if access_key is None and secret_key is None:
        return DEFAULT_KEY, DEFAULT_KEY
    if not (access_key and secret_key):
        raise SettingsError("Set both the access key and the secret key, or neither.")
    if not re.fullmatch(r"[!-~]+", access_key) or "," in access_key:
        raise SettingsError("The access key must be ASCII, with no space or comma.")
    return access_key, secret_key


def seconds(text: str) -> float:
    if not 0 < (number := float(text)) < math.inf:
        raise SettingsError(f"{text} is not a number of seconds above 0.")
    return number


def wait(text: str) -> float:
    """Like `seconds`, but 0 is allowed, and more than a year is not."""
    if not 0 <= (number := float(text)) <= 365 * 86_400:
        raise SettingsError(f"{text} is not a number of seconds from 0 to a year.")
    return number


def default_workers() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(max(cores, 2), 8)
