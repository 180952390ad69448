"""A data folder that format version 1 wrote opens whole, in this and every later release."""

import json
import os
from pathlib import Path

import pytest

from tests.reliability.archives import unpack
from tests.reliability.format_1.make import BUCKETS, FIRST_PART, HIDDEN_KEYS, SERVICE_ACCOUNT, USER
from tests.reliability.survey import CUSTOMER_KEY, survey
from tests.support.access_logs import records
from tests.support.checks import error_code, eventually, refused
from tests.support.server import ServerProcess
from tests.support.webhook import Receiver

FIXTURE = Path(__file__).with_name("format_1")

pytestmark = pytest.mark.skipif(not hasattr(os, "setxattr"), reason="this Python has no xattrs")


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as listening:
        yield listening


@pytest.fixture(scope="module")
def old(tmp_path_factory, receiver):
    """A server on the folder, and what it said before any test changed anything."""
    root = unpack(FIXTURE / "data.tar.gz", tmp_path_factory.mktemp("old") / "data")
    server = ServerProcess(root, *receiver.config(root.parent), "--access-log-interval", 1)
    try:
        server.first_answers = survey(server.client(), BUCKETS)
        yield server
    finally:
        server.stop()
    assert "Traceback" not in server.log() and "damaged" not in server.log()


def as_far_as(recorded, answer):
    """The answer without the fields that a later release has added."""
    if isinstance(recorded, dict) and isinstance(answer, dict):
        return {name: as_far_as(recorded[name], answer.get(name)) for name in recorded}
    if isinstance(recorded, list) and isinstance(answer, list) and len(recorded) == len(answer):
        return list(map(as_far_as, recorded, answer))
    return answer


@pytest.mark.parametrize("bucket", BUCKETS)
def test_every_answer_is_the_one_that_was_recorded(old, bucket):
    recorded = json.loads((FIXTURE / "answers.json").read_text())[bucket]
    assert as_far_as(recorded, old.first_answers[bucket]) == recorded


def test_objects_hold_the_bytes_that_were_sent(old):
    s3 = old.client("alice")

    def get(key, **options):
        return s3.get_object(Bucket="files", Key=key, **options)["Body"].read()

    for key in ("deep/er/public", "large-record", "side-file", "sse-s3", "sse-kms", *HIDDEN_KEYS):
        assert get(key) == key.encode()
    assert get("sse-c", **CUSTOMER_KEY) == b"sse-c"
    assert (get("multipart", PartNumber=2), get("sse-s3-multipart")) == (b"2", b"3")


def test_grants_policies_users_and_locks_are_in_force(old):
    for target in ("/files/deep/er/public", "/files/side-file", "/configured/open/by-policy"):
        assert old.request("GET", target, account=None).status_code == 200
    assert error_code(old.request("GET", "/files/large-record", account=None)) == "AccessDenied"
    for keys in (USER, SERVICE_ACCOUNT):
        assert old.request("GET", "/versions/suspended", account=keys).content == b"null"
        assert error_code(old.request("PUT", "/versions/new", account=keys)) == "AccessDenied"
    s3 = old.client()
    versions = s3.list_object_versions(Bucket="locked")["Versions"]
    assert len(versions) == 3
    for version in versions:
        with refused("AccessDenied", unchanged=old.root / "locked"):
            s3.delete_object(Bucket="locked", Key=version["Key"], VersionId=version["VersionId"])


def test_queued_events_and_log_lines_are_delivered(old, receiver):
    assert receiver.until("configured", "event/waiting") == [("ObjectCreated:Put", "event/refused")]
    s3 = old.client()
    s3.put_object(Bucket="logged", Key="since", Body=b"")
    eventually(lambda: {"in-the-log", "since"} <= {fields[7] for fields in records(s3, "logs")})


def test_unfinished_uploads_can_be_finished(old):
    s3 = old.client("alice")
    first, second = s3.list_multipart_uploads(Bucket="files")["Uploads"]
    for upload, expected in ((first, FIRST_PART * 2 + b"3"), (second, b"1")):
        at = {"Bucket": "files", "Key": upload["Key"], "UploadId": upload["UploadId"]}
        if upload is first:
            s3.upload_part(**at, PartNumber=2, Body=FIRST_PART)
        parts = [
            {"PartNumber": part["PartNumber"], "ETag": part["ETag"]}
            for part in s3.list_parts(**at)["Parts"]
        ]
        s3.complete_multipart_upload(**at, MultipartUpload={"Parts": parts})
        assert s3.get_object(Bucket="files", Key=upload["Key"])["Body"].read() == expected


def test_old_versions_and_hidden_keys_can_take_their_plain_paths(old):
    s3 = old.client()
    current = s3.head_object(Bucket="versions", Key="doc")["VersionId"]
    s3.delete_object(Bucket="versions", Key="doc", VersionId=current)
    assert (old.root / "versions/doc").read_bytes() == b"older"
    s3.delete_object(Bucket="files", Key="plain.txt")
    assert (old.root / "files/plain.txt/below").read_bytes() == b"plain.txt/below"
