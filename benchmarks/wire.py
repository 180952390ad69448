"""Light clients, for where boto3 would be the bottleneck."""

import hashlib
import http.client
import re
import subprocess
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, urlsplit

from benchmarks.s3load import MIB, WRK_SCRIPT, Target
from benchmarks.servers import scratch

_MILLISECONDS = {"us": 0.001, "ms": 1, "s": 1000}


class Wire:
    """One kept-alive connection to a target's bucket."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._connection = http.client.HTTPConnection(urlsplit(target.url).netloc, timeout=300)

    def open(self, method: str, path: str, body: bytes = b"") -> http.client.HTTPResponse:
        head = self._target.signed_head(method, path, len(body), "UNSIGNED-PAYLOAD")
        headers = dict(line.split(": ", 1) for line in head.strip().split("\r\n")[1:])
        self._connection.request(method, f"/{self._target.bucket}{path}", body, headers)
        reply = self._connection.getresponse()
        if reply.status >= 300:
            raise RuntimeError(f"{method} {path}: {reply.status} {reply.read()!r}")
        return reply

    def send(self, method: str, path: str, body: bytes = b"") -> bytes:
        return self.open(method, path, body).read()

    def download(self, path: str) -> int:
        reply, buffer = self.open("GET", path), bytearray(MIB)
        return sum(iter(lambda: reply.readinto(buffer), 0))

    def list_keys(self, most_pages: int | None = None) -> int:
        """Page through the bucket, and count its keys."""
        count, pages, token = 0, 0, ""
        while pages != most_pages:
            page = self.send("GET", f"?{token}list-type=2")
            count, pages = count + page.count(b"<Key>"), pages + 1
            if not (found := re.search(rb"<NextContinuationToken>(.*?)<", page)):
                break
            token = f"continuation-token={quote(found[1], safe='')}&"
        return count


class Latency(NamedTuple):
    p50_ms: float
    p99_ms: float
    errors: int


def small_get_latency(target: Target, connections: int, seconds: int = 5) -> Latency:
    empty = hashlib.sha256().hexdigest()
    with scratch() as folder:
        script, heads, body = (Path(folder, name) for name in ("lua", "heads", "body"))
        script.write_text(WRK_SCRIPT)
        heads.write_bytes(
            "".join(target.signed_head("GET", p, 0, empty) for p in target.small).encode()
        )
        body.touch()
        command = [
            "wrk",
            "-t1",
            f"-c{connections}",
            f"-d{seconds}s",
            "--latency",
            "--timeout",
            "10s",
        ]
        command += ["-s", str(script), target.url, "--", str(heads), str(body)]
        report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    found = re.findall(r"^\s+(?:50|99)%\s+([\d.]+)(\w+)", report, re.MULTILINE)
    p50, p99 = (float(number) * _MILLISECONDS[unit] for number, unit in found)
    trouble = " ".join(re.findall(r"(?:Socket errors|responses):(.*)", report))
    return Latency(p50, p99, sum(map(int, re.findall(r"\d+", trouble))))
