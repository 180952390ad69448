"""Starting plainbucket and its peers on loopback, each on a scratch folder."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks.s3load import Target

KEY = "minioadmin"
PEERS = {
    "SeaweedFS": "http://127.0.0.1:8333",
    "rclone": "http://127.0.0.1:8444",
    "moto": "http://127.0.0.1:8555",
}


@dataclass
class Ours:
    url: str
    root: Path
    pid: int
    seconds_to_ready: float

    def peak_mib(self) -> float:
        """The highest resident size that any worker has reached. Linux only."""
        workers = Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text().split()
        status = "".join(Path(f"/proc/{pid}/status").read_text() for pid in workers)
        return max(map(int, re.findall(r"VmHWM:\s*(\d+)", status))) / 1024


def target(url: str, seconds: int = 3) -> Target:
    """An endpoint, with a new bucket of its own."""
    return Target(url, argparse.Namespace(seconds=seconds, access_key=KEY, secret_key=KEY))


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="plainbucket-bench-") as folder:
        yield Path(folder)
    os.sync()  # So that the next measurement does not pay for the removal.


@contextmanager
def plainbucket(root: Path | None = None) -> Iterator[Ours]:
    """With default settings, so with fsync, every check and the request log."""
    with scratch() as folder, (folder / "log").open("w") as log:
        root = root or folder / "data"
        command = [sys.executable, "-m", "plainbucket", "serve", root, "--address", "127.0.0.1:0"]
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=log, stderr=log) as process:
            try:
                while not (found := re.search(r"API: (\S+)\n", text := Path(log.name).read_text())):
                    if process.poll() is not None:
                        sys.exit(f"plainbucket did not start:\n{text}")
                    time.sleep(0.005)
                yield Ours(found[1], root, process.pid, time.perf_counter() - started)
            finally:
                process.terminate()


@contextmanager
def peers(programs: Path) -> Iterator[dict[str, str]]:
    """Each peer's name and URL. `programs` is the folder in which they are installed."""
    env = os.environ | {"PATH": f"{programs.resolve()}{os.pathsep}{os.environ['PATH']}"}
    script = Path(__file__).with_name("peers")
    with subprocess.Popen([script], env=env, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            if process.stdout.readline() != "ready\n":
                sys.exit("the peers did not start")
            yield PEERS
        finally:
            process.terminate()
