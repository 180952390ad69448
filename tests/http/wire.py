"""An HTTP client that sends exactly the bytes it is given, and hides nothing that comes back."""

import re
import socket
from typing import NamedTuple

HEALTH = b"GET /minio/health/live HTTP/1.1\r\nHost: localhost\r\n\r\n"


class Reply(NamedTuple):
    status: int
    #: Names as the server spelled them.
    headers: dict[str, str]
    body: bytes

    @property
    def code(self):
        found = re.search(rb"<Code>(.*?)</Code>", self.body)
        return found and found[1].decode()


class Wire:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=60)
        self.file = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.file.close()
        self.socket.close()

    def send(self, data):
        self.socket.sendall(data)
        return self

    def head(self):
        status = int(self.file.readline().split()[1])
        lines = [line.decode("latin-1").rstrip() for line in iter(self.file.readline, b"\r\n")]
        return Reply(status, dict(line.split(": ", 1) for line in lines), b"")

    def reply(self):
        head = self.head()
        return head._replace(body=self.file.read(int(head.headers.get("Content-Length", 0))))

    def rest(self):
        """All that comes until the server closes."""
        return self.file.read()


def signed_head(server, method, target, body=b"", *more):
    """The head of a request whose body is `body`, with `more` as further, unsigned lines."""
    headers = server.sign(method, target, body) | {"Host": f"127.0.0.1:{server.port}"}
    if not any(line.startswith("Transfer-Encoding") for line in more):
        headers["Content-Length"] = len(body)
    lines = [f"{method} {target} HTTP/1.1", *(f"{k}: {v}" for k, v in headers.items()), *more]
    return "\r\n".join([*lines, "", ""]).encode("latin-1")
