"""A file server such as Samba may hold a lease on a file, and no one else can open it meanwhile."""

import fcntl
import signal
from contextlib import contextmanager

import pytest

from tests.support.checks import refused

pytestmark = pytest.mark.skipif(not hasattr(fcntl, "F_SETLEASE"), reason="needs Linux's leases")


@contextmanager
def leased(path):
    with path.open("rb") as file:
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # The request to give it up is ignored.
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        yield


def test_a_lock_holds_while_the_record_cannot_be_read(server, s3, bucket_name):
    s3.create_bucket(Bucket=bucket_name, ObjectLockEnabledForBucket=True)
    at, path = {"Bucket": bucket_name, "Key": "k"}, server.root / bucket_name / "k"
    version = s3.put_object(**at, Body=b"held", ObjectLockLegalHoldStatus="ON")["VersionId"]
    with leased(path), refused("ServiceUnavailable"):
        s3.delete_object(**at, VersionId=s3.head_object(**at)["VersionId"])
    assert path.read_bytes() == b"held"
    s3.put_object_legal_hold(**at, LegalHold={"Status": "OFF"})
    s3.delete_object(**at, VersionId=version)
    assert not path.exists()


def test_a_leased_file_gets_an_answer_that_clients_retry(s3, bucket, folder):
    etag = s3.put_object(Bucket=bucket, Key="k", Body=b"data")["ETag"]
    with leased(folder / "k"), refused("ServiceUnavailable", 503):
        s3.get_object(Bucket=bucket, Key="k")
    assert s3.get_object(Bucket=bucket, Key="k")["ETag"] == etag
