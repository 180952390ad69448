"""Sequences of requests that real clients send, and that other servers have answered wrongly."""

import os
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier
from urllib.parse import quote, unquote_plus

import pytest
from lxml import etree

from tests.support.checks import MIB, error_code, md5_etag, refused
from tests.support.uploads import Multipart

RACERS = 8


def at_once(send):
    """The result of `send(number)` in each of several threads, which the two workers share."""
    barrier = Barrier(RACERS)

    def race(number):
        barrier.wait()
        return send(number)

    with ThreadPoolExecutor(RACERS) as threads:
        return list(threads.map(race, range(RACERS)))


@pytest.mark.parametrize("size", [1, MIB // 4], ids=["in-memory", "streamed"])
def test_of_many_puts_that_must_create_exactly_one_wins(server, bucket, folder, size):
    def put(number):
        return server.request("PUT", f"/{bucket}/k", b"%d" % number * size, {"If-None-Match": "*"})

    statuses = [response.status_code for response in at_once(put)]
    assert sorted(statuses) == [200] + [412] * (RACERS - 1)
    assert (folder / "k").read_bytes() == b"%d" % statuses.index(200) * size


def test_the_same_completion_at_once_succeeds_for_all_and_makes_one_version(s3, bucket, folder):
    s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    upload, data = Multipart(s3, bucket), os.urandom(5 * MIB)
    upload.send(1, data)
    upload.send(2, b"tail")
    answers = {(one["ETag"], one["VersionId"]) for one in at_once(lambda _: upload.complete())}
    (version,) = s3.list_object_versions(Bucket=bucket)["Versions"]
    assert answers == {(version["ETag"], version["VersionId"])}
    assert (folder / "big").read_bytes() == data + b"tail"


@pytest.mark.parametrize("query", ["", "&list-type=2", "&versions"])
def test_each_listed_key_can_be_fetched_in_ranges_with_its_listed_etag(
    server, s3, bucket, folder, query
):
    sent, copied_in = ["a+b", "a b", "a%20b", "a%2Bb"], ["b+c", "b c", "b%20c", "b\x01c", "b\rc"]
    for key in sent:
        s3.put_object(Bucket=bucket, Key=key, Body=key.encode())
    for key in copied_in:
        (folder / key).write_bytes(key.encode())
    page = etree.fromstring(server.request("GET", f"/{bucket}?encoding-type=url{query}").content)
    keys = [unquote_plus(element.text) for element in page.iter("{*}Key")]
    assert keys == sorted(sent + copied_in)
    for key, etag in zip(keys, page.iter("{*}ETag"), strict=True):
        headers = {"Range": "bytes=1-", "If-Match": etag.text}
        got = server.request("GET", f"/{bucket}/{quote(key)}", headers=headers)
        assert (got.status_code, got.headers["ETag"], got.text) == (206, etag.text, key[1:])


def test_a_folder_is_no_object_and_goes_with_its_last_key(server, s3, bucket, folder):
    s3.put_object(Bucket=bucket, Key="d/f", Body=b"x")
    for key in ("d", "d/", "d/f/", "d/f/g"):
        assert server.request("HEAD", f"/{bucket}/{key}").status_code == 404
        assert error_code(server.request("GET", f"/{bucket}/{key}")) == "NoSuchKey"
        s3.delete_object(Bucket=bucket, Key=key)
    with refused("BucketNotEmpty", 409, unchanged=folder):
        s3.delete_bucket(Bucket=bucket)
    s3.delete_object(Bucket=bucket, Key="d/f")
    assert "CommonPrefixes" not in s3.list_objects_v2(Bucket=bucket, Delimiter="/")
    s3.delete_bucket(Bucket=bucket)
    assert not folder.exists()


def test_no_subresource_of_the_service_model_writes_or_deletes_the_bytes(
    server, s3, bucket, folder
):
    model = s3.meta.service_model
    uris = [model.operation_model(name).http["requestUri"] for name in model.operation_names]
    queries = {uri.partition("?")[2] for uri in uris} - {""}
    assert {"acl", "tagging", "policy"} < queries
    s3.put_object(Bucket=bucket, Key="k", Body=b"old")
    for query in sorted(query for query in queries if not query.startswith("x-id=")):
        for method, body in [("PUT", b"new"), ("PUT", b""), ("POST", b"new"), ("DELETE", b"")]:
            server.request(method, f"/{bucket}/k?{query}", body)
            assert (folder / "k").read_bytes() == b"old", (method, query)
    assert s3.head_object(Bucket=bucket, Key="k")["ETag"] == md5_etag(b"old")
