import socket
import struct

import pytest

from plainbucket.http.connection import MAX_HEAD
from tests.http.wire import HEALTH, Wire, signed_head
from tests.support.checks import MIB, eventually, md5_etag, snapshot
from tests.support.server import ServerProcess


@pytest.fixture
def wire(server):
    with Wire(server.port) as wire:
        yield wire


@pytest.fixture(scope="module")
def impatient(tmp_path_factory):
    root = tmp_path_factory.mktemp("impatient") / "data"
    process = ServerProcess(root, "--stall-timeout", "0.2", "--bucket", "files")
    yield process
    process.stop()
    assert "Traceback" not in process.log()


def test_response_headers_keep_their_case(server, wire, bucket, folder):
    (folder / "k").write_bytes(b"x")
    reply = wire.send(signed_head(server, "GET", f"/{bucket}/k")).reply()
    assert {"ETag", "Content-Length", "Last-Modified", "Date"} <= set(reply.headers)


def test_an_empty_put_gets_100_continue_and_keeps_its_connection(server, wire, bucket):
    wire.send(signed_head(server, "PUT", f"/{bucket}/k", b"", "Expect: 100-continue"))
    assert [wire.reply().status, wire.reply().status] == [100, 200]
    assert wire.send(HEALTH).reply().status == 200


def test_a_refused_empty_put_gets_100_continue_too(server, wire):
    wire.send(signed_head(server, "PUT", "/no-such-bucket/k", b"", "Expect: 100-continue"))
    assert [wire.reply().status, wire.reply().code] == [100, "NoSuchBucket"]
    assert wire.send(HEALTH).reply().status == 200


def test_a_body_is_asked_for_only_once_the_request_is_admitted(server, wire, bucket):
    wire.send(signed_head(server, "PUT", f"/{bucket}/k", b"body", "Expect: 100-continue"))
    assert wire.reply().status == 100
    assert wire.send(b"body").reply().headers["ETag"] == md5_etag(b"body")

    wire.send(signed_head(server, "PUT", "/no-such-bucket/k", b"body", "Expect: 100-continue"))
    refusal = wire.reply()
    assert (refusal.code, refusal.headers["Connection"]) == ("NoSuchBucket", "close")


def test_a_refusal_reaches_a_client_that_sends_its_whole_body_first(server, wire):
    body = bytes(16 * MIB)
    wire.send(signed_head(server, "PUT", "/no-such-bucket/k", body) + body)
    assert wire.reply().code == "NoSuchBucket"


def test_the_body_of_a_refused_request_is_never_read_as_a_request(server, wire, bucket, folder):
    body = signed_head(server, "PUT", f"/{bucket}/inner")
    assert wire.send(signed_head(server, "PUT", "/no-such-bucket/k", body)).reply().status == 404
    assert wire.send(body).rest() == b""
    assert not (folder / "inner").exists()


def test_pipelined_requests_are_answered_in_order_and_a_bad_one_last(server, wire, bucket):
    put = signed_head(server, "PUT", f"/{bucket}/k", b"first") + b"first"
    wire.send(put + signed_head(server, "GET", f"/{bucket}/k") + HEALTH + b"nonsense\r\n\r\n")
    replies = [wire.reply() for _ in range(4)]
    assert [reply.status for reply in replies] == [200, 200, 200, 400]
    assert (replies[1].body, replies[3].code) == (b"first", "BadRequest")
    assert wire.rest() == b""


@pytest.mark.parametrize(
    "start", [b"GET /", b"GET / HTTP/1.1\r\nName", b"GET / HTTP/1.1\r\nName: "]
)
def test_a_head_that_never_ends_is_refused(wire, start):
    assert wire.send(start + b"a" * MIB).reply().code == "RequestHeaderSectionTooLarge"


def test_a_head_may_be_as_large_as_the_limit(server, bucket, folder):
    def put(padding):
        head = signed_head(server, "PUT", f"/{bucket}/k", b"", f"Cookie: {'a' * padding}")
        with Wire(server.port) as wire:
            return wire.send(head).reply()

    assert put(MAX_HEAD).code == "RequestHeaderSectionTooLarge"
    assert not (folder / "k").exists()
    assert put(MAX_HEAD - 1000).status == 200


@pytest.mark.parametrize(
    ("request_bytes", "code"),
    [
        ("GET /bucket/é HTTP/1.1\r\n\r\n".encode(), "InvalidURI"),
        (b"GET /bucket?prefix=\xff HTTP/1.1\r\n\r\n", "InvalidURI"),
        (b"GET /bucket/%ff HTTP/1.1\r\n\r\n", "InvalidURI"),
        (b"OPTIONS * HTTP/1.1\r\n\r\n", "InvalidURI"),
        (b"GET / HTTP/1.1\r\nName: a\x00b\r\n\r\n", "BadRequest"),
        (b"PUT /b/k HTTP/1.1\r\nContent-Length: -1\r\n\r\n", "BadRequest"),
        (b"PUT /b/k HTTP/1.1\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\n", "BadRequest"),
        (
            b"PUT /b/k HTTP/1.1\r\nContent-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n",
            "BadRequest",
        ),
        (b"CONNECT localhost:1 HTTP/1.1\r\n\r\n", "BadRequest"),
        (b"\x16\x03\x01\x02\x00\x01", "BadRequest"),
    ],
)
def test_malformed_requests_get_an_s3_error(wire, request_bytes, code):
    reply = wire.send(request_bytes).reply()
    assert (reply.status, reply.code) == (400, code)


def test_a_header_value_may_hold_bytes_beyond_ascii(server, wire, bucket):
    wire.send(signed_head(server, "PUT", f"/{bucket}/k", b"", "User-Agent: caf\xe9\xff"))
    assert wire.reply().status == 200


def test_an_offer_of_http2_is_ignored_and_the_body_is_kept(server, wire, bucket, folder):
    offer = "Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AAMAAABk"
    wire.send(signed_head(server, "PUT", f"/{bucket}/k", b"body", *offer) + b"body")
    assert wire.reply().status == 200
    assert (folder / "k").read_bytes() == b"body"
    assert wire.send(HEALTH).reply().status == 200


def test_a_target_may_be_a_whole_url(server, wire, bucket, folder):
    (folder / "k").write_bytes(b"x")
    head = signed_head(server, "GET", f"/{bucket}/k")
    assert wire.send(head.replace(b"GET /", f"GET {server.url}/".encode())).reply().body == b"x"


def test_http_1_0_keeps_its_connection_only_when_it_asks(wire):
    wire.send(b"GET /minio/health/live HTTP/1.0\r\nConnection: keep-alive\r\n\r\n")
    assert wire.reply().headers["Connection"] == "keep-alive"
    assert wire.send(b"GET /minio/health/live HTTP/1.0\r\n\r\n").reply().status == 200
    assert wire.rest() == b""


def test_a_client_that_closes_its_side_still_gets_its_answer(server, wire, bucket):
    wire.send(signed_head(server, "PUT", f"/{bucket}/k", b"body") + b"body")
    wire.socket.shutdown(socket.SHUT_WR)
    assert wire.reply().status == 200


def test_a_client_that_closes_its_side_still_gets_a_long_answer(server, wire, bucket, folder):
    (folder / "k").write_bytes(bytes(8 * MIB))
    wire.send(signed_head(server, "GET", f"/{bucket}/k")).socket.shutdown(socket.SHUT_WR)
    assert len(wire.reply().body) == 8 * MIB


def test_a_body_that_ends_early_is_refused(server, wire, bucket, folder):
    wire.send(signed_head(server, "PUT", f"/{bucket}/k", b"body") + b"bo")
    wire.socket.shutdown(socket.SHUT_WR)
    assert wire.reply().code == "IncompleteBody"
    assert not (folder / "k").exists()


def test_a_head_that_stalls_is_refused(impatient):
    with Wire(impatient.port) as wire:
        assert wire.send(HEALTH[:-2]).reply().code == "RequestTimeout"
        assert wire.rest() == b""


@pytest.mark.parametrize("size", [10, MIB])
def test_a_body_that_stalls_is_refused_and_leaves_nothing(impatient, size):
    before, body = snapshot(impatient.root / "files"), bytes(size)
    head = signed_head(impatient, "PUT", f"/files/stalled-{size}", body)
    with Wire(impatient.port) as wire:
        assert wire.send(head + body[:-1]).reply().code == "RequestTimeout"
    eventually(lambda: f"400 PutObject files/stalled-{size} " in impatient.log())
    assert snapshot(impatient.root / "files") == before
    assert impatient.request("PUT", f"/files/whole-{size}", body).status_code == 200


def test_clients_that_go_quiet_are_let_go(impatient):
    (impatient.root / "files/large").write_bytes(bytes(32 * MIB))
    with Wire(impatient.port) as idle, Wire(impatient.port) as reader:
        assert idle.send(HEALTH).reply().status == 200
        assert reader.send(signed_head(impatient, "GET", "/files/large")).head().status == 200
        assert idle.rest() == b""
        eventually(lambda: "GetObject files/large" in impatient.log())
        assert len(reader.rest()) < 32 * MIB


def test_clients_that_reset_their_connections_at_any_point_do_no_harm(server, bucket, folder):
    (folder / "large").write_bytes(bytes(2 * MIB))
    put = signed_head(server, "PUT", f"/{bucket}/k", b"body", "Expect: 100-continue")
    get = signed_head(server, "GET", f"/{bucket}/large")
    for sent in [b"", put[:20], put, put + b"bo", get, get + get, HEALTH * 3, b"nonsense\r\n"] * 10:
        with Wire(server.port) as wire:
            wire.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            wire.send(sent)
    for _ in range(2):
        with Wire(server.port) as wire:
            assert wire.send(HEALTH).reply().status == 200
    assert not (folder / "k").exists()
    assert "Traceback" not in server.log()
