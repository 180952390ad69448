"""A large body is synced while it arrives."""

import errno
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from botocore.config import Config
from botocore.exceptions import ClientError

from plainbucket import Server
from plainbucket.core import service
from plainbucket_storage.filesystem import fs
from tests.support.checks import MIB, eventually

BODY = bytes(24 * MIB)


@pytest.fixture
def s3():
    with Server(fsync=True) as server:
        client = server.client(config=Config(retries={"total_max_attempts": 1}))
        client.create_bucket(Bucket="files")
        client.put_object(Bucket="files", Key="k", Body=b"old")
        yield client


@pytest.fixture
def failed_at(monkeypatch):
    """Fail the first sync of a large file alone, as the kernel does. It gets the file's size."""
    sizes, real = [], fs.fsync

    def fsync(fd):
        if not sizes and (size := os.fstat(fd).st_size) > MIB:
            sizes.append(size)
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        real(fd)

    monkeypatch.setattr(fs, "fsync", fsync)
    return sizes


def test_an_early_sync_that_fails_refuses_the_object(s3, failed_at):
    with pytest.raises(ClientError, match="InternalError"):
        s3.put_object(Bucket="files", Key="k", Body=BODY)
    assert failed_at[0] < len(BODY)
    assert s3.get_object(Bucket="files", Key="k")["Body"].read() == b"old"


def test_an_early_sync_that_fails_refuses_the_part(s3, failed_at):
    upload = {"Bucket": "files", "Key": "k"}
    upload["UploadId"] = s3.create_multipart_upload(**upload)["UploadId"]
    with pytest.raises(ClientError, match="InternalError"):
        s3.upload_part(**upload, PartNumber=1, Body=BODY)
    assert failed_at[0] < len(BODY)
    assert "Parts" not in s3.list_parts(**upload)


def test_only_so_many_early_syncs_run_at_once(s3, monkeypatch):
    monkeypatch.setattr(service, "_OPTIONAL_JOBS", 1)
    early, go_on, real = [], threading.Event(), fs.fsync

    def fsync(fd):
        if MIB < os.fstat(fd).st_size < len(BODY):
            early.append(fd)
            go_on.wait(60)
        real(fd)

    monkeypatch.setattr(fs, "fsync", fsync)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(s3.put_object, Bucket="files", Key="first", Body=BODY)
        try:
            eventually(lambda: early)
            s3.put_object(Bucket="files", Key="second", Body=BODY)
            assert len(early) == 1
        finally:
            go_on.set()
        assert first.result()["ETag"] == s3.head_object(Bucket="files", Key="second")["ETag"]
