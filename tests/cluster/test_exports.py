"""One bucket, used through S3 and at the same time through SMB or NFS."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from tests.cluster.exports import SmbClient, ganesha, samba
from tests.support.access import read
from tests.support.checks import MINTED, eventually, md5_etag, refused, snapshot
from tests.support.server import ServerProcess
from tests.support.uploads import PART, Multipart, data
from tests.support.webhook import rule, subscribe

BUCKET = "photos"


@pytest.fixture(scope="module", params=[samba, ganesha])
def exported(request, receiver):
    """The bucket is shared through its group, and sticky so that no one moves `.plainbucket`."""
    # Other users cannot enter pytest's folders.
    (home := Path(tempfile.mkdtemp())).chmod(0o755)
    umask = os.umask(0o002)
    server = ServerProcess(home / "data", *receiver.config(home), "--watch", "--bucket", BUCKET)
    os.umask(umask)
    shutil.chown(folder := server.root / BUCKET, group="nogroup")
    folder.chmod(0o3775)
    with request.param(home, folder) as files:
        yield server.client(), files, folder
    server.stop()
    assert "Traceback" not in server.log()


@pytest.fixture
def s3(exported):
    return exported[0]


@pytest.fixture
def files(exported):
    return exported[1]


def minted(s3, key, content):
    """The object's ETag, which must be a minted one, and the same however it is asked for."""
    found = s3.get_object(Bucket=BUCKET, Key=key)
    (listed,) = s3.list_objects_v2(Bucket=BUCKET, Prefix=key)["Contents"]
    assert found["Body"].read() == content
    assert found["ETag"] == listed["ETag"] == s3.head_object(Bucket=BUCKET, Key=key)["ETag"]
    assert MINTED.fullmatch(found["ETag"])
    return found["ETag"]


def test_each_change_to_a_file_gives_a_new_minted_etag(s3, files):
    files.create(key := "a café.txt", b"0123456789")
    etags = [minted(s3, key, b"0123456789")]
    files.edit(key, 2, b"xy")
    etags.append(minted(s3, key, b"01xy456789"))
    files.resize(key, 12)
    etags.append(minted(s3, key, b"01xy456789\0\0"))
    files.resize(key, 3)
    etags.append(minted(s3, key, b"01x"))
    assert len(set(etags)) == 4
    files.rename(key, "renamed")
    minted(s3, "renamed", b"01x")
    files.remove("renamed")
    for gone in (key, "renamed"):
        with refused("NoSuchKey"):
            read(s3, BUCKET, gone)


def test_an_upload_keeps_its_md5_until_it_is_edited(s3, files):
    where = {"Bucket": BUCKET, "Key": "edited/upload"}
    s3.put_object(**where, Body=b"by S3", Metadata={"kept": "yes"})
    assert files.read("edited/upload") == b"by S3"
    assert s3.head_object(**where)["ETag"] == md5_etag(b"by S3")
    files.edit("edited/upload", 3, b"us")
    minted(s3, "edited/upload", b"by us")
    assert s3.head_object(**where)["Metadata"] == {"kept": "yes"}
    with refused("PreconditionFailed"):
        s3.put_object(**where, Body=b"over it", IfMatch=md5_etag(b"by S3"))


def test_what_s3_does_shows_at_once(s3, files):
    upload, parts = Multipart(s3, BUCKET, "shown/parts"), [data(PART), b"the end"]
    for number, part in enumerate(parts, 1):
        upload.send(number, part)
    for content in (b"old", b"new", b"longer"):
        s3.put_object(Bucket=BUCKET, Key="shown/small", Body=content)
        assert files.read("shown/small") == content
    assert files.names("shown") == ["small"]
    upload.complete()
    assert files.read("shown/parts") == b"".join(parts)
    s3.delete_object(Bucket=BUCKET, Key="shown/small")
    assert files.names("shown") == ["parts"]


def test_the_private_folder_is_out_of_reach(exported):
    s3, files, folder = exported
    s3.put_bucket_tagging(Bucket=BUCKET, Tagging={"TagSet": [{"Key": "a", "Value": "b"}]})
    before = snapshot(folder / ".plainbucket")
    settings = next(f".plainbucket/{name}" for name in before if "/" not in name)
    for attempt, *arguments in (
        (files.read, settings),
        (files.create, settings, b"{}"),
        (files.create, ".plainbucket/new", b""),
        (files.remove, settings),
        (files.rename, ".plainbucket", "moved"),
    ):
        with pytest.raises(OSError, match=r"NFS4ERR_(ACCESS|PERM)|NT_STATUS_"):
            attempt(*arguments)
    assert snapshot(folder / ".plainbucket") == before
    if isinstance(files, SmbClient):  # NFS has no way to hide a name.
        assert ".plainbucket" not in files.names()


def test_a_watching_server_raises_events_for_them(s3, files, receiver):
    receiver.taken.clear()
    subscribe(s3, BUCKET, rule(suffix=".jpg"))
    s3.put_object(Bucket=BUCKET, Key="ours.jpg")
    files.create("theirs.jpg", b"bytes")
    assert receiver.until(BUCKET, "theirs.jpg") == [("ObjectCreated:Put", "ours.jpg")]
    files.remove("theirs.jpg")
    eventually(lambda: ("ObjectRemoved:Delete", "theirs.jpg") in receiver.events(BUCKET))
    assert len(receiver.events(BUCKET)) == 3
