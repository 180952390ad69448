"""One request and its response, as the ASGI app sees them."""

import asyncio
import logging
from collections.abc import Mapping, Sized
from typing import Protocol

from starlette.types import ASGIApp, Message, Scope

from plainbucket.http.flow import Flow
from plainbucket.http.shared import STATUS_LINE, Shared
from plainbucket.protocol.errors import S3Error

logger = logging.getLogger("plainbucket")

#: Reading pauses while this much of a body waits for the app.
BODY_BUFFER = 1 << 20

_CONTINUE = b"HTTP/1.1 100 Continue\r\n\r\n"
_CONTROLS = bytes([*range(9), *range(10, 32), 127])


class Carrier(Protocol):
    """What an exchange needs of the connection that carries it."""

    transport: asyncio.Transport
    flow: Flow
    loop: asyncio.AbstractEventLoop
    tasks: set[asyncio.Task[None]]
    shared: Shared
    client_done: bool
    waited: float

    @property
    def queue(self) -> Sized: ...

    def on_response_complete(self) -> None: ...

    def break_off(self, error: S3Error) -> None: ...


class Exchange:
    """One request and its response. It gives the ASGI app its `receive`, and is its `send`."""

    # Most requests change few of these, so they start as class attributes.
    #: Whether the client holds its body back until it is told to go on.
    expects_continue = False
    #: Whether the whole body has arrived, and whether the app has taken it.
    received = False
    delivered = False
    buffered = 0
    #: Set while the app waits in `receive`.
    waiter: asyncio.Future[None] | None = None

    #: Whether any of the response is on the wire, and whether nothing more can be.
    answering = False
    closed = False
    #: None until the app starts its response. Then the head, until it leaves with the body.
    head: bytes | None = None
    #: What is left of the declared Content-Length.
    owed: int | None = None
    chunked = False
    bodiless = False
    #: The body that was given to `send_whole`.
    whole_body: bytes | None = None

    task: asyncio.Task[None]

    def __init__(self, connection: Carrier, scope: Scope, keep_alive: bool) -> None:
        self.connection = connection
        self.scope = scope
        self.keep_alive = keep_alive
        self.pieces: list[bytes] = []

    async def run(self, app: ASGIApp) -> None:
        try:
            try:
                await app(self.scope, self.receive, self)
            except Exception:
                # The query is left out, since it may hold a signature.
                logger.exception("%s %r failed", self.scope["method"], self.scope["raw_path"])
            if self.whole_body is not None:
                # A write wakes the client, which may take this core and its caches. So requests
                # that arrived together are all handled before the first of them is answered.
                await asyncio.sleep(0)
                self._write(self.whole_body)
                self.connection.on_response_complete()
        finally:
            self.connection.tasks.discard(self.task)
            del self.task
            if not self.closed:
                self.connection.break_off(S3Error("InternalError"))

    def wake(self) -> None:
        if (waiter := self.waiter) is not None:
            self.waiter = None
            if not waiter.done():
                waiter.set_result(None)

    def close(self) -> None:
        """From now on the app hears that the client has gone, and what it sends is dropped."""
        self.closed = True
        self.pieces.clear()
        self.wake()

    async def receive(self) -> Message:
        connection = self.connection
        while not (self.closed or connection.transport.is_closing()):
            if self.expects_continue and not self.answering:
                self.expects_continue = False
                connection.transport.write(_CONTINUE)
            if self.pieces or (self.received and not self.delivered):
                # All that came while the app was busy goes as one piece.
                body = b"".join(self.pieces)
                self.pieces.clear()
                self.buffered = 0
                self.delivered = self.received
                if not connection.queue:
                    connection.flow.resume_reading()
                return {"type": "http.request", "body": body, "more_body": not self.received}
            # A client that has closed its side may have gone. If the response has an end, it
            # is sent anyway, and writing finds out.
            if connection.client_done and self.owed is None:
                break
            if self.waiter is None or self.waiter.done():
                self.waiter = connection.loop.create_future()
            connection.waited = 0.0
            await self.waiter
        return {"type": "http.disconnect"}

    async def __call__(self, message: Message) -> None:
        if self.closed:
            # An app that streams on regardless must not keep the loop to itself.
            await asyncio.sleep(0)
            return
        if self.head is None:
            self._start(message)
            return
        connection = self.connection
        body = b"" if self.bodiless else message.get("body", b"")
        more = message.get("more_body", False)
        if self.owed is not None:
            self.owed -= len(body)
            if self.owed < 0:
                raise RuntimeError("The response is longer than its Content-Length.")
        elif self.chunked:
            body = b"%x\r\n%b\r\n" % (len(body), body) if body else b""
            if not more:
                body += b"0\r\n\r\n"
        self._write(body)
        if self.closed:
            return
        if more:
            if connection.flow.write_paused:
                await connection.flow.drain()
        elif self.owed:
            connection.break_off(S3Error("InternalError"))
        else:
            self.close()
            connection.on_response_complete()

    def send_whole(self, status: int, headers: Mapping[str, str], body: bytes) -> bool:
        """Beyond ASGI: take a response in one step, and send it once the app has returned.

        `headers` must give the length of any body. If the exchange is not of the ordinary kind,
        nothing is sent and the result is False.
        """
        fields = "\r\n".join(map(": ".join, headers.items())).encode()
        if (
            not (self.keep_alive and self.received)
            or self.closed
            or self.expects_continue
            or self.scope["http_version"] != "1.1"
            or "Connection" in headers
            or _has_controls(fields, len(headers))  # `_start` refuses them.
        ):
            return False
        date = self.connection.shared.date_header
        self.head = b"%b%b\r\n%b\r\n\r\n" % (STATUS_LINE[status], date, fields)
        self.whole_body = body
        self.close()
        return True

    def _start(self, message: Message) -> None:
        if message["type"] == "http.disconnect":
            # Beyond ASGI: how a fault drops the connection with no answer at all.
            self.close()
            self.connection.transport.abort()
            return
        status = message["status"]
        lines = [self.connection.shared.date_header, *map(b": ".join, message.get("headers", ()))]
        fields = b"\r\n".join(lines)
        if _has_controls(fields, len(lines)):
            raise RuntimeError("A response header holds a control character.")
        folded = fields.lower()
        if b"\ndate: " in folded:
            fields = fields[len(lines[0]) + 2 :]
        if status in (204, 304) or self.scope["method"] == "HEAD":
            self.bodiless = True
        elif length := folded.partition(b"\ncontent-length: ")[2]:
            self.owed = int(length.partition(b"\r")[0])
        elif self.scope["http_version"] == "1.1":
            self.chunked = True
            if b"\ntransfer-encoding: " not in folded:
                fields += b"\r\nTransfer-Encoding: chunked"
        else:
            self.keep_alive = False

        if b"\nconnection: close" in folded:
            self.keep_alive = False
        elif not (self.keep_alive and self.received):
            # A client that is answered early may or may not send the rest of its body, so
            # there is no telling where its next request would begin.
            self.keep_alive = False
            fields += b"\r\nConnection: close"
        elif self.scope["http_version"] == "1.0":
            fields += b"\r\nConnection: keep-alive"
        self.head = b"%b%b\r\n\r\n" % (STATUS_LINE[status], fields)
        if self.expects_continue and self.received:
            # botocore misreads its next response if an empty PUT gets no 100 Continue.
            self.head = _CONTINUE + self.head
        self.expects_continue = False
        if self.owed is None and not self.bodiless:
            # A stream's first piece may be a long time coming.
            self._write(b"")

    def _write(self, body: bytes) -> None:
        transport = self.connection.transport
        if transport.is_closing():
            self.close()
        elif not self.head:
            transport.write(body)
        else:
            if len(body) < 32_768:
                transport.write(self.head + body)
            else:
                transport.writelines((self.head, body))
            self.head = b""
            self.answering = True


def _has_controls(fields: bytes, lines: int) -> bool:
    """Whether header lines hold a control character, beside the line ends that join them."""
    return len(fields) - len(fields.translate(None, _CONTROLS)) != 2 * lines - 2
