"""plainbucket beside its peers: the six workloads, and what a user feels."""

import copy
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks import servers
from benchmarks.figures import OURS, Comparison, Figure, Run, seconds
from benchmarks.peers import Peers
from benchmarks.s3load import KIB, MIB, WORKLOADS, Target, attempt

# Each prints the median milliseconds for an empty S3 with one bucket made, after the first.
_FIXTURE = """
import statistics, time, boto3
def once():
    started = time.perf_counter()
    with {manager} as server:
        {client}.create_bucket(Bucket="bucket")
    return (time.perf_counter() - started) * 1000
{imports}
once()
print(statistics.median(once() for _ in range(20)))
"""
#: Where `_cpu_ticks` has the idle time, and the other ticks allowed in a quiet tenth of a second.
_IDLE, _QUIET_TICKS = 3, 3
_AWS_ENV = {
    "AWS_ACCESS_KEY_ID": servers.KEY,
    "AWS_SECRET_ACCESS_KEY": servers.KEY,
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_EC2_METADATA_DISABLED": "true",
}


def workloads(peers: Peers, runs: int) -> list[Comparison]:
    """The six workloads. Each run starts every server anew."""
    results: dict[str, list[Run]] = {name: [] for name in WORKLOADS}
    for _ in range(runs):
        with _every_server(peers) as targets:
            for name, (_, measure) in WORKLOADS.items():
                results[name].append(_in_turns(name, measure, targets, rounds=3))
    return [Comparison(name, unit, results[name]) for name, (unit, _) in WORKLOADS.items()]


def download_cost(peers: Peers) -> Figure:
    """The servers' own CPU time in `get-64m`, whose rate is partly the client's limit."""
    with (
        servers.plainbucket() as ours,
        peers.s3_servers("MinIO") as others,
        peers.nginx(ours.root) as nginx,
    ):
        running = {OURS: ours, **others}
        targets = {name: servers.target(server.url) for name, server in running.items()}
        for target in targets.values():
            target.download_rate()  # It stores the objects first.
        running["nginx"], targets["nginx"] = nginx, copy.copy(targets[OURS])
        targets["nginx"].url = nginx.url

        def cost(target: Target) -> float:
            (server,) = (each for each in running.values() if each.url == target.url)
            before, started = server.cpu_seconds(), time.perf_counter()
            gib = target.download_rate() * (time.perf_counter() - started) / 1024
            return (server.cpu_seconds() - before) / gib

        costs = _in_turns("get-64m", cost, targets, rounds=5)
    result = ", ".join("failed" if each is None else f"{each:.2f} s" for each in costs.values())
    return Figure(f"The server's CPU time for each GiB downloaded: {', '.join(costs)}", result)


def aws_cli(peers: Peers) -> Iterator[Comparison]:
    def aws(target: Target, *arguments: str | Path) -> float:
        command = [sys.executable, "-m", "awscli", "--endpoint-url", target.url, "s3", *arguments]
        run = partial(subprocess.run, [*command, "--quiet"], env=os.environ | _AWS_ENV, check=True)
        return seconds(run)

    with _every_server(peers) as targets, servers.scratch() as folder:
        with (folder / "large").open("wb") as file:
            file.writelines(os.urandom(MIB) for _ in range(512))
        for number in range(2000):
            path = folder / f"tree/{number // 100}/{number}"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(os.urandom(4 * KIB))
        jobs: dict[str, Callable[[Target], float]] = {
            "aws s3 cp, 512 MiB up": lambda t: aws(
                t, "cp", folder / "large", f"s3://{t.bucket}/large"
            ),
            "aws s3 cp, 512 MiB down": lambda t: aws(
                t, "cp", f"s3://{t.bucket}/large", folder / "back"
            ),
            "aws s3 sync, 2,000 files": lambda t: aws(
                t, "sync", folder / "tree", f"s3://{t.bucket}/t"
            ),
        }
        for name, job in jobs.items():
            yield Comparison(name, "s", [_in_turns(name, job, targets, rounds=1)])


def fixture(peers: Peers) -> Comparison:
    def cost(python: str | Path, **parts: str) -> float:
        command = [python, "-c", _FIXTURE.format(**parts)]
        return float(subprocess.check_output(command, env=os.environ | _AWS_ENV))

    ours = cost(
        sys.executable,
        imports="import plainbucket",
        manager="plainbucket.Server(fsync=False)",
        client="server.client()",
    )
    moto = cost(
        peers.python,
        imports="import moto",
        manager="moto.mock_aws()",
        client="boto3.client('s3')",
    )
    return Comparison("a fresh fixture, client and bucket", "ms", [{OURS: ours, "moto": moto}])


@contextmanager
def _every_server(peers: Peers) -> Iterator[dict[str, Target]]:
    with servers.plainbucket() as ours, peers.s3_servers() as others:
        yield {name: servers.target(each.url) for name, each in {OURS: ours, **others}.items()}


def _in_turns(
    label: str, measure: Callable[[Target], float], targets: Mapping[str, Target], rounds: int
) -> Run:
    """The median of each server's rounds, or None if one failed."""
    figures: dict[str, list[float | None]] = {name: [] for name in targets}
    for _ in range(rounds):
        for name, target in targets.items():
            _let_the_last_turn_end()
            figures[name].append(attempt(f"{label} on {name}", partial(measure, target)))
    return {
        name: None if None in found else statistics.median(filter(None, found))
        for name, found in figures.items()
    }


def _let_the_last_turn_end() -> None:
    """Wait, for ten seconds at most, until the disk and the cores have nothing left to do.

    Most peers do not fsync, and a slow one goes on with its requests after wrk has left.
    """
    os.sync()
    for _ in range(100):
        before = _cpu_ticks()
        time.sleep(0.1)
        spent = [now - then for now, then in zip(_cpu_ticks(), before, strict=True)]
        if sum(spent) - spent[_IDLE] <= _QUIET_TICKS:
            return


def _cpu_ticks() -> list[int]:
    """Hundredths of a second that the cores have spent so far, by kind."""
    return [int(ticks) for ticks in Path("/proc/stat").read_text().split()[1:8]]
