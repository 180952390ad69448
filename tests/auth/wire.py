"""Messages sent to a real server, byte for byte."""

import http.client
import re
from contextlib import closing
from dataclasses import dataclass

from tests.auth.signer import Signer
from tests.support.server import KEYS


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def code(self):
        found = re.search(rb"<Error><Code>(.*?)</Code>", self.body)
        return found and found[1].decode()

    @property
    def ok(self):
        return 200 <= self.status < 300 and not self.code


def signer_for(server, account="root"):
    return Signer(f"127.0.0.1:{server.port}", *KEYS[account])


def connect(server):
    return closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=60))


def send(server, message, *, length=True):
    """Without `length`, the body goes in HTTP's own chunks."""
    with connect(server) as connection:
        return exchange(connection, message, length=length)


def exchange(connection, message, *, length=True):
    headers = {
        name: value.encode() if isinstance(value, str) else value
        for name, value in message.headers.items()
    }
    body = message.body if length else iter([message.body])
    connection.request(message.method, message.target, body, headers)
    response = connection.getresponse()
    endless = message.method == "GET" and response.chunked
    return Reply(response.status, response.headers, b"" if endless else response.read())
