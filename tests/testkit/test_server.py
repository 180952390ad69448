import asyncio
import os
import socket
import threading

import httpx
import pytest

import plainbucket
from tests.support.checks import refused


def port_of(server):
    return int(server.url.rpartition(":")[2])


def test_a_temporary_server_leaves_nothing_behind():
    with plainbucket.Server() as first:
        first.client().list_buckets()
    threads, descriptors = set(threading.enumerate()), len(os.listdir("/dev/fd"))
    with plainbucket.Server() as server:
        s3 = server.client()
        s3.create_bucket(Bucket="files")
        s3.put_object(Bucket="files", Key="a/b", Body=b"body")
        assert (server.root / "files/a/b").read_bytes() == b"body"
    assert not server.root.exists()
    assert set(threading.enumerate()) <= threads
    assert len(os.listdir("/dev/fd")) <= descriptors
    with pytest.raises(ConnectionError):
        socket.create_connection(("127.0.0.1", port_of(server)))


def test_a_given_folder_is_kept_and_can_be_served_again(tmp_path):
    server = plainbucket.Server(tmp_path, buckets=["files"])
    with server:
        server.client().put_object(Bucket="files", Key="k", Metadata={"a": "b"})
    with server:
        assert server.client().head_object(Bucket="files", Key="k")["Metadata"] == {"a": "b"}


def test_several_at_once_inside_a_running_loop_share_nothing():
    async def main():
        with plainbucket.Server(buckets=["one"]) as one, plainbucket.Server() as two:
            one.faults.add(operation="ListBuckets", error="AccessDenied")
            assert two.client().list_buckets()["Buckets"] == []
            assert one.requests == []

    asyncio.run(main())


def test_options_reach_the_server_and_its_client():
    options = {"access_key": "key", "secret_key": "secret", "region": "eu-west-1"}
    with plainbucket.Server(buckets=["files:download"], **options) as server:
        server.client().put_object(Bucket="files", Key="k", Body=b"body")
        assert httpx.get(f"{server.url}/files/k", trust_env=False).text == "body"
        with refused("SignatureDoesNotMatch"):
            server.client(aws_secret_access_key="minioadmin").list_buckets()


def test_requests_lists_what_was_received():
    with plainbucket.Server(buckets=["files"]) as server:
        s3 = server.client()
        s3.list_buckets()
        server.clear_requests()
        s3.put_object(Bucket="files", Key="a b", ContentType="text/plain")
        with refused("NoSuchBucket"):
            s3.list_objects_v2(Bucket="absent", Prefix="a/")
        put, listing = server.requests
    assert (put.operation, put.bucket, put.key, put.status) == ("PutObject", "files", "a b", 200)
    assert put.headers["content-type"] == "text/plain"
    assert (listing.method, listing.query["prefix"], listing.error) == ("GET", "a/", "NoSuchBucket")


def test_mistakes_are_raised_in_the_caller(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(TypeError, match="'bucket' is not an option"):
        plainbucket.Server(bucket="files")
    with pytest.raises(ValueError, match="auto, sidecar"):
        plainbucket.Server(metadata="xattr")
    with pytest.raises(RuntimeError, match="has not been started"):
        plainbucket.Server().client()
    with pytest.raises(ValueError, match="Not a directory"):
        plainbucket.Server(tmp_path / "file").start()
    with plainbucket.Server() as server, pytest.raises(ValueError, match="port is in use"):
        plainbucket.Server(port=port_of(server)).start()


def test_the_app_runs_under_another_asgi_server(tmp_path):
    async def main():
        transport = httpx.ASGITransport(plainbucket.create_app(tmp_path, buckets=["files:public"]))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as http:
            assert (await http.put("/files/a%20b", content=b"body")).status_code == 200
            assert (await http.get("/files/a%20b")).text == "body"

    asyncio.run(main())
    assert (tmp_path / "files/a b").read_text() == "body"
