"""The real MinIO and the real mc, kept on loopback, and plainbucket standing in for MinIO."""

import json
import os
import socket
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from conformance.harness.target import Target, program, wait_until_ready

#: Where `make programs` installs them.
PROGRAMS = Path(__file__).parents[2] / "build" / "programs" / "bin"
ACCESS_KEY, SECRET_KEY = "root-user", "root-password"

# Both programs ask their maker's site for updates, and MinIO's console binds every interface.
_STAY_LOCAL = {"MINIO_UPDATE": "off", "MC_UPDATE": "off", "MINIO_BROWSER": "off"}


def _environment(home: str | Path) -> dict[str, str]:
    """None of the user's own settings, certificates or proxies."""
    return {"PATH": os.environ["PATH"], "HOME": str(home), "TZ": "UTC", **_STAY_LOCAL}


@contextmanager
def real_minio(data: Path, *flags: str, **variables: str) -> Iterator[Target]:
    """Run MinIO on the folder `data`, with these flags and `MINIO_*` variables."""
    with _running([str(PROGRAMS / "minio"), *flags, "server"], data, variables) as target:
        yield target


@contextmanager
def stand_in(data: Path, **variables: str) -> Iterator[Target]:
    """Run plainbucket as its image does, with the same variables that `real_minio` takes."""
    command = [program("plainbucket"), "server", "--like", "minio", "--workers", "2"]
    with _running(command, data, variables) as target:
        yield target


@contextmanager
def _running(command: Sequence[str], data: Path, variables: Mapping[str, str]) -> Iterator[Target]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    variables = {"MINIO_ROOT_USER": ACCESS_KEY, "MINIO_ROOT_PASSWORD": SECRET_KEY, **variables}
    keys = variables["MINIO_ROOT_USER"], variables["MINIO_ROOT_PASSWORD"]
    target = Target(f"http://{address}", *keys, data=str(data))
    data.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as home,
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            [*command, "--quiet", "--address", address, str(data)],
            env=_environment(home) | variables,
            stdout=log,
            stderr=log,
        ) as server,
    ):
        try:
            if not wait_until_ready(target, server):
                log.seek(0)
                raise RuntimeError(f"{command[0]} did not start:\n{log.read()}")
            yield target
        finally:
            server.terminate()


class Mc:
    """mc, working in the folder `home`, whose only aliases are the ones given.

    Left to itself, mc writes a configuration with aliases for public servers.
    """

    def __init__(self, home: Path, binary: Path = PROGRAMS / "mc", **aliases: Target) -> None:
        self.binary = binary
        self.home = home
        self.environment = _environment(home) | {"MC_CONFIG_DIR": str(home / ".mc")}
        entries = {
            name: {
                "url": target.endpoint,
                "accessKey": target.access_key,
                "secretKey": target.secret_key,
                "api": "S3v4",
                "path": "auto",
            }
            for name, target in aliases.items()
        }
        (home / ".mc").mkdir(parents=True, exist_ok=True)
        (home / ".mc" / "config.json").write_text(json.dumps({"version": "10", "aliases": entries}))

    def start(self, *arguments: str | Path) -> subprocess.Popen[str]:
        """Start a command. Its errors are mixed into its output."""
        return subprocess.Popen(
            [self.binary, "--config-dir", self.home / ".mc", *arguments],
            cwd=self.home,
            env=self.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def run(self, *arguments: str | Path, stdin: str = "") -> subprocess.CompletedProcess[str]:
        with self.start(*arguments) as process:
            try:
                output, _ = process.communicate(stdin, timeout=120)
            finally:
                process.kill()
        return subprocess.CompletedProcess(arguments, process.returncode, output)

    def __call__(self, *arguments: str | Path, stdin: str = "") -> str:
        """Run a command that must succeed, and return its output."""
        done = self.run(*arguments, stdin=stdin)
        if done.returncode:
            raise RuntimeError(f"mc {arguments} exited with {done.returncode}: {done.stdout}")
        return done.stdout
