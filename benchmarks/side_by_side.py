"""plainbucket beside its peers: the six workloads, and what a user feels."""

import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

from benchmarks import servers
from benchmarks.figures import Comparison, seconds
from benchmarks.s3load import KIB, MIB, WORKLOADS, Target, attempt

BARS = {
    "get-4k": 1.2,
    "put-4k": 0.9,
    "list-1000": 1.0,
    "get-64m": 1.4,
    "put-8m": 1.2,
    "complete-256m": 0.8,
}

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
_AWS_ENV = {
    "AWS_ACCESS_KEY_ID": servers.KEY,
    "AWS_SECRET_ACCESS_KEY": servers.KEY,
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_EC2_METADATA_DISABLED": "true",
}


def workloads(urls: Mapping[str, str], rounds: int = 5) -> Iterator[Comparison]:
    targets = {name: servers.target(url) for name, url in urls.items()}
    for name, (unit, measure) in WORKLOADS.items():
        yield Comparison(name, unit, _in_turns(name, measure, targets, rounds), BARS[name])


def aws_cli(urls: Mapping[str, str]) -> Iterator[Comparison]:
    targets = {name: servers.target(url) for name, url in urls.items()}

    def aws(target: Target, *arguments: str | Path) -> float:
        command = [sys.executable, "-m", "awscli", "--endpoint-url", target.url, "s3", *arguments]
        run = partial(subprocess.run, [*command, "--quiet"], env=os.environ | _AWS_ENV, check=True)
        return seconds(run)

    with servers.scratch() as folder:
        with (folder / "large").open("wb") as file:
            file.writelines(os.urandom(MIB) for _ in range(1024))
        for number in range(5000):
            path = folder / f"tree/{number // 100}/{number}"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(os.urandom(4 * KIB))
        jobs: dict[str, Callable[[Target], float]] = {
            "aws s3 cp, 1 GiB up": lambda t: aws(
                t, "cp", folder / "large", f"s3://{t.bucket}/large"
            ),
            "aws s3 cp, 1 GiB down": lambda t: aws(
                t, "cp", f"s3://{t.bucket}/large", folder / "back"
            ),
            "aws s3 sync, 5,000 files": lambda t: aws(
                t, "sync", folder / "tree", f"s3://{t.bucket}/t"
            ),
        }
        for name, job in jobs.items():
            yield Comparison(name, "s", _in_turns(name, job, targets, rounds=1))


def fixture(peer_programs: Path) -> Comparison:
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
        peer_programs / "python",
        imports="import moto",
        manager="moto.mock_aws()",
        client="boto3.client('s3')",
    )
    return Comparison(
        "a fresh fixture, client and bucket", "ms", {"plainbucket": ours, "moto": moto}
    )


def _in_turns(
    label: str, measure: Callable[[Target], float], targets: Mapping[str, Target], rounds: int
) -> dict[str, float | None]:
    """The median of each server's rounds, or None if one failed."""
    figures: dict[str, list[float | None]] = {name: [] for name in targets}
    for _ in range(rounds):
        for name, target in targets.items():
            os.sync()  # The peers do not fsync: their writes must not land in the next one's turn.
            figures[name].append(attempt(f"{label} on {name}", partial(measure, target)))
    return {
        name: None if None in found else statistics.median(filter(None, found))
        for name, found in figures.items()
    }
