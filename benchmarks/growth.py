"""How the server's CPU time for a request grows with ten times as many versions, uploads and so on.

The things themselves are made through storage, without fsync, which is much quicker than through
requests. Only the requests that are measured go to the server. Linux only.
"""

import hashlib
import itertools
import json
import re
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials

from benchmarks import servers
from benchmarks.figures import Figure
from benchmarks.servers import KEY, Ours
from plainbucket.access.directory import DOCUMENT, Directory, User
from plainbucket_storage import Bucket, Options, Part, Record, Store, Upload, multipart_etag

_BUCKET = "growth"
_MD5 = hashlib.md5(b"data").hexdigest()
_ROUNDS = 3


class Scene:
    """A server on an empty folder, a connection to it, and that folder as a store."""

    def __init__(self, ours: Ours) -> None:
        self._ours = ours
        self._connection = HTTPConnection(urlsplit(ours.url).netloc, timeout=300)
        self.store = Store(ours.root, Options(fsync=False))

    def bucket(self, **sections: object) -> Bucket:
        return self.store.create_bucket(_BUCKET, sections)

    def send(self, method: str, path: str, body: bytes = b"", key: str = KEY) -> bytes:
        """Send a request as the holder of an access key whose secret is the same text."""
        request = AWSRequest(method, self._ours.url + path, data=body)
        S3SigV4Auth(Credentials(key, key), "s3", "us-east-1").add_auth(request)
        self._connection.request(method, path, body, dict(request.headers))
        reply = self._connection.getresponse()
        content = reply.read()
        if reply.status >= 300:
            raise RuntimeError(f"{method} {path}: {reply.status} {content!r}")
        return content

    def cpu_ms(self, request: Callable[[], object], count: int) -> float:
        """The CPU time of one request: the median of a few rounds, after one to warm the caches."""
        time.sleep(0.1)  # Storage caches only what has not changed for a moment.
        self._connection.close()  # The server may have closed it while the scene was built.
        request()
        rounds = []
        for _ in range(_ROUNDS):
            before = self._cpu_ns()
            for _ in range(count):
                request()
            rounds.append((self._cpu_ns() - before) / count / 1e6)
        return statistics.median(rounds)

    def _cpu_ns(self) -> int:
        pids = [int(process.name) for process in self._ours.processes()]
        # This is how `clock_getcpuclockid` names a process's clock.
        return sum(time.clock_gettime_ns(~pid << 3 | 2) for pid in pids)


@contextmanager
def _scene() -> Iterator[Scene]:
    with servers.plainbucket() as ours:
        yield Scene(ours)


def measure() -> Iterator[Figure]:
    for row in (_versions, _uploads, _buckets, _users, _parts):
        with _scene() as scene:
            yield from row(scene)


def _figure(name: str, times: list[float]) -> Figure:
    small, large = times
    return Figure(name, f"{small:.2f} ms, {large:.2f} ms of CPU: {large / small:.1f} times")


def _expect(page: bytes, element: bytes, count: int) -> None:
    if (found := page.count(b"<%s>" % element)) != count:
        raise RuntimeError(f"the page has {found} of {element!r}, not {count}")


def _versions(scene: Scene) -> Iterator[Figure]:
    bucket, path = scene.bucket(versioning="Enabled"), f"/{_BUCKET}/key"
    puts, deletes = [], []
    for count in (1000, 10_000):
        for _ in range(count - len(bucket.versions("key"))):
            bucket.put(Record("key", 4, _MD5), b"data")
        # From all over the history.
        ids = [version.record.version_id for version in bucket.versions("key")][:: count // 100]
        puts.append(scene.cpu_ms(lambda: scene.send("PUT", path, b"data"), 32))

        def delete(ids: list[str] = ids) -> None:
            scene.send("DELETE", f"{path}?versionId={ids.pop()}")

        deletes.append(scene.cpu_ms(delete, 32))
    yield _figure("PUT, with 1,000 and 10,000 versions of the key", puts)
    yield _figure("DELETE of a version, among 1,000 and 10,000", deletes)


def _uploads(scene: Scene) -> Iterator[Figure]:
    bucket, times = scene.bucket(), []
    for start, count in ((0, 1000), (1000, 10_000)):
        for number in range(start, count):
            Upload.create(bucket, Record(f"key-{number}"))

        def list_all(count: int = count) -> None:
            pages = [scene.send("GET", f"/{_BUCKET}?uploads")]
            while b"<IsTruncated>true" in pages[-1]:
                key, upload = re.findall(r"<Next(?:Key|UploadId)Marker>(.*?)<", pages[-1].decode())
                query = f"uploads&key-marker={key}&upload-id-marker={upload}"
                pages.append(scene.send("GET", f"/{_BUCKET}?{query}"))
            _expect(b"".join(pages), b"Upload", count)

        times.append(scene.cpu_ms(list_all, 1))
    yield _figure("Listing all of 1,000 and 10,000 multipart uploads", times)


def _buckets(scene: Scene) -> Iterator[Figure]:
    def list_ten() -> None:
        _expect(scene.send("GET", "/?max-buckets=10"), b"Bucket", 10)

    times = []
    for start, count in ((0, 1000), (1000, 10_000)):
        for number in range(start, count):
            scene.store.create_bucket(f"bucket-{number}")
        times.append(scene.cpu_ms(list_ten, 50))
    yield _figure("One page of ten buckets, among 1,000 and 10,000", times)


def _users(scene: Scene) -> Iterator[Figure]:
    scene.bucket().put(Record("key", 4, _MD5), b"data")
    times = []
    for count in (100, 1000):
        names = [f"user-{number:05}" for number in range(count)]
        scene.store.state.write(DOCUMENT, _directory(names).to_json())
        turns = itertools.cycle(names)

        def get(turns: Iterator[str] = turns) -> None:
            scene.send("GET", f"/{_BUCKET}/key", key=next(turns))

        times.append(scene.cpu_ms(get, count))
    yield _figure("GET by each user in turn, of 100 and 1,000 with a policy each", times)


def _directory(names: list[str]) -> Directory:
    """These users, each with a policy of its own."""
    directory = Directory()
    for name in names:
        resources = [f"arn:aws:s3:::{_BUCKET}/{path}" for path in ("key", f"{name}/*")]
        statement = {"Effect": "Allow", "Action": "s3:GetObject", "Resource": resources}
        directory.policies[name] = json.dumps({"Version": "2012-10-17", "Statement": [statement]})
        directory.users[name] = User(name, policies=[name])
    return directory


def _parts(scene: Scene) -> Iterator[Figure]:
    def list_twenty() -> None:
        _expect(scene.send("GET", f"/{_BUCKET}?list-type=2&prefix={count}/"), b"Key", 20)

    bucket, times = scene.bucket(), []
    for count in (1000, 10_000):
        parts = tuple(Part(number + 1, 4, _MD5) for number in range(count))
        etag = multipart_etag([_MD5] * count)
        for number in range(20):
            bucket.put(Record(f"{count}/{number}", 4 * count, etag, parts=parts), b"data" * count)
        times.append(scene.cpu_ms(list_twenty, 20))
    yield _figure("Listing 20 objects of 1,000 and 10,000 parts each", times)


if __name__ == "__main__":
    for figure in measure():
        print(f"{figure.name}: {figure.result}", flush=True)
