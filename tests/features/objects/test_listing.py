import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from plainbucket import Server
from plainbucket_storage import Bucket
from tests.support.checks import refused

KEYS = ["/root", "a", "a-b", "a.b/x", "a//y", "a/x", "a0", "b/", "b/c/d", "b/c/e", "b/f", "é", "😀"]
OPERATIONS = ["list_objects", "list_objects_v2", "list_object_versions"]


@pytest.fixture(scope="module")
def filled(s3):
    s3.create_bucket(Bucket="listing")
    for key in reversed(KEYS):
        s3.put_object(Bucket="listing", Key=key)
    return "listing"


def entries(page):
    objects = page.get("Contents", []) + page.get("Versions", [])
    return sorted(
        [o["Key"] for o in objects] + [p["Prefix"] for p in page.get("CommonPrefixes", [])]
    )


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("page_size", [1, 3, 1000])
@pytest.mark.parametrize(
    ("prefix", "delimiter", "expected"),
    [
        ("", "", KEYS),
        ("", "/", ["/", "a", "a-b", "a.b/", "a/", "a0", "b/", "é", "😀"]),
        ("a/", "/", ["a//", "a/x"]),
        ("b/", "/", ["b/", "b/c/", "b/f"]),
        ("b/c", "", ["b/c/d", "b/c/e"]),
        ("b", "c/", ["b/", "b/c/", "b/f"]),
        ("a", "b", ["a", "a-b", "a.b", "a//y", "a/x", "a0"]),
        ("none", "/", []),
    ],
)
def test_pages_follow_the_order_of_whole_keys(
    s3, filled, operation, page_size, prefix, delimiter, expected
):
    pages = s3.get_paginator(operation).paginate(
        Bucket=filled, Prefix=prefix, Delimiter=delimiter, PaginationConfig={"PageSize": page_size}
    )
    chunks = [expected[at : at + page_size] for at in range(0, len(expected), page_size)]
    assert list(map(entries, pages)) == (chunks or [[]])


def test_a_listing_can_start_after_any_text(s3, filled):
    page = s3.list_objects_v2(Bucket=filled, StartAfter="b/c/dd", MaxKeys=2)
    assert (entries(page), page["KeyCount"], page["IsTruncated"]) == (["b/c/e", "b/f"], 2, True)
    assert entries(s3.list_objects(Bucket=filled, Marker="b/f")) == ["é", "😀"]


@pytest.mark.parametrize("operation", OPERATIONS)
def test_the_prefix_comes_back_as_it_was_sent(s3, filled, operation):
    listing = getattr(s3, operation)
    assert listing(Bucket=filled, Prefix="a b+é%20\n")["Prefix"] == "a b+é%20\n"
    assert entries(listing(Bucket=filled, Prefix="\x01")) == []


def test_a_page_of_no_keys_is_not_truncated(s3, filled):
    page = s3.list_objects_v2(Bucket=filled, MaxKeys=0)
    assert (entries(page), page["IsTruncated"]) == ([], False)


def test_owners_are_listed_on_request(s3, filled):
    assert "Owner" not in s3.list_objects_v2(Bucket=filled)["Contents"][0]
    owner = s3.list_objects_v2(Bucket=filled, FetchOwner=True)["Contents"][0]["Owner"]
    assert owner == s3.list_buckets()["Owner"]


@pytest.mark.parametrize(
    "argument", [{"MaxKeys": -1}, {"ContinuationToken": "!"}, {"EncodingType": "rot13"}]
)
def test_bad_arguments_are_refused(s3, filled, argument):
    with refused("InvalidArgument", 400):
        s3.list_objects_v2(Bucket=filled, **argument)


def test_a_listing_that_is_stuck_does_not_stop_another(monkeypatch):
    stuck, go_on, real = threading.Event(), threading.Event(), Bucket.list_objects

    def list_objects(bucket, prefix, *rest):
        if prefix == "slow":
            stuck.set()
            go_on.wait()
        return real(bucket, prefix, *rest)

    monkeypatch.setattr(Bucket, "list_objects", list_objects)
    with Server() as server, ThreadPoolExecutor() as pool:
        s3 = server.client()
        s3.create_bucket(Bucket="files")
        s3.put_object(Bucket="files", Key="key")
        slow = pool.submit(s3.list_objects_v2, Bucket="files", Prefix="slow")
        try:
            assert stuck.wait(60)
            assert entries(s3.list_objects_v2(Bucket="files")) == ["key"]
        finally:
            go_on.set()
        assert entries(slow.result()) == []
