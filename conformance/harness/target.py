"""The server under test: one that is named, or a fresh plainbucket started as any user would."""

import json
import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import boto3
from botocore.config import Config

from conformance.harness.wire import fetch

_VARIABLE = "CONFORMANCE_TARGET"


@dataclass(frozen=True)
class Target:
    endpoint: str
    access_key: str
    secret_key: str = field(repr=False)
    token: str | None = field(default=None, repr=False)
    region: str = "us-east-1"
    data: str | None = None  # the folder in which each bucket appears as a folder
    extensions_endpoint: str | None = None  # where the extensions are judged, if elsewhere

    @classmethod
    def named(cls, endpoint: str, data: str | None) -> Self:
        return cls(
            endpoint.rstrip("/"),
            os.environ.get("AWS_ACCESS_KEY_ID", "minioadmin"),
            os.environ.get("AWS_SECRET_ACCESS_KEY", "minioadmin"),
            os.environ.get("AWS_SESSION_TOKEN"),
            os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION") or "us-east-1",
            data,
        )

    def export(self) -> None:
        """Make this the target of this process and its children, in place of any AWS set-up."""
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            if name != "AWS_CA_BUNDLE":
                del os.environ[name]
        os.environ.update(
            AWS_ACCESS_KEY_ID=self.access_key,
            AWS_SECRET_ACCESS_KEY=self.secret_key,
            AWS_REGION=self.region,
            AWS_DEFAULT_REGION=self.region,
            AWS_ENDPOINT_URL=self.endpoint,
            AWS_CONFIG_FILE=os.devnull,
            AWS_SHARED_CREDENTIALS_FILE=os.devnull,
            AWS_EC2_METADATA_DISABLED="true",
        )
        if self.token:
            os.environ["AWS_SESSION_TOKEN"] = self.token
        os.environ[_VARIABLE] = json.dumps(asdict(self))

    @classmethod
    def exported(cls) -> Self | None:
        return cls(**json.loads(os.environ[_VARIABLE])) if _VARIABLE in os.environ else None

    def for_extensions(self) -> Self:
        return replace(self, endpoint=self.extensions_endpoint or self.endpoint)

    def client(self, **config: Any) -> Any:
        """boto3 with its defaults, but for retries, which would hide a fault."""
        return boto3.client(
            "s3",
            endpoint_url=self.endpoint,
            aws_access_key_id=self.access_key,
            aws_secret_access_key=self.secret_key,
            aws_session_token=self.token,
            region_name=self.region,
            config=Config(
                retries={"total_max_attempts": 1}, connect_timeout=10, read_timeout=30, **config
            ),
        )


def program(name: str) -> str:
    """A command installed beside this Python, or else one on PATH."""
    beside = Path(sys.executable).with_name(name)
    return str(beside) if beside.exists() else name


@contextmanager
def fresh_plainbucket() -> Iterator[Target]:
    """Start two servers: one like AWS, and one with default settings for the extensions.

    A server that is like AWS encrypts its uploads, so they are not the plain files that the
    extensions are about.
    """
    secret_key = secrets.token_hex(20)
    with _serving(secret_key, "--like", "aws") as like_aws, _serving(secret_key) as default:
        yield replace(like_aws, data=default.data, extensions_endpoint=default.endpoint)


@contextmanager
def _serving(secret_key: str, *options: str) -> Iterator[Target]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    with (
        tempfile.TemporaryDirectory(prefix="conformance-") as data,
        tempfile.TemporaryFile("w+") as log,
    ):
        target = Target(f"http://{address}", "conformance", secret_key, data=data)
        environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PLAINBUCKET_", "MINIO_"))
        }
        environment["PLAINBUCKET_ACCESS_KEY"] = target.access_key
        environment["PLAINBUCKET_SECRET_KEY"] = target.secret_key
        command = [program("plainbucket"), "serve", data, "--address", address, "--workers", "2"]
        command += options
        with subprocess.Popen(command, env=environment, stdout=log, stderr=log) as server:
            try:
                if not wait_until_ready(target, server, seconds=60):
                    log.seek(0)
                    raise SystemExit(f"plainbucket did not start:\n{log.read()}")
                yield target
            finally:
                server.terminate()


def wait_until_ready(
    target: Target, server: subprocess.Popen[bytes] | None = None, seconds: float = 120
) -> bool:
    """MinIO is `live` before it can serve, so this asks what `mc ready` asks."""
    deadline = time.monotonic() + seconds
    while (server is None or server.poll() is None) and time.monotonic() < deadline:
        try:
            if fetch("GET", f"{target.endpoint}/minio/health/cluster").status == 200:
                return True
        except OSError:
            pass
        time.sleep(0.05)
    return False
