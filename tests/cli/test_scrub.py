import errno
import io
import json
import os
import tempfile
import threading
from pathlib import Path

import pytest
from click.testing import CliRunner

from plainbucket.cli import main
from tests.support.checks import MIB, snapshot
from tests.support.server import ServerProcess


def scrub(root, *options):
    return CliRunner().invoke(main, ["scrub", str(root), *options], catch_exceptions=False)


def findings(root, *options):
    result = scrub(root, "--json", *options)
    rows = map(json.loads, result.stdout.splitlines())
    return result.exit_code, {row["key"]: row["condition"] for row in rows}


def rot(path, offset=0, *, cut=False):
    """Change a file as a bad disk would: its mtime stays."""
    before = path.stat()
    with path.open("r+b") as file:
        byte = os.pread(file.fileno(), 1, offset)
        if cut:
            file.truncate(offset)
        else:
            os.pwrite(file.fileno(), bytes([byte[0] ^ 1]), offset)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Not the shared one, since a scrub sees every bucket."""
    process = ServerProcess(tmp_path_factory.mktemp("scrub") / "data")
    yield process
    process.stop()


@pytest.fixture(scope="module")
def s3(server):
    return server.client()


@pytest.fixture
def put(s3, bucket):
    return lambda key, body=b"data", **more: s3.put_object(
        Bucket=bucket, Key=key, Body=body, **more
    )


def test_a_sound_folder_prints_nothing_and_is_not_changed(server, s3, bucket, put):
    for key in ("a", "a/b", "../odd"):
        put(key)
    put("empty", b"")
    put("dir/", b"")
    put("sealed", ServerSideEncryption="aws:kms")
    put("sealed-empty", b"", ServerSideEncryption="AES256")
    s3.upload_fileobj(io.BytesIO(bytes(9 * MIB)), bucket, "parts")
    sealed = {"ServerSideEncryption": "aws:kms"}
    s3.upload_fileobj(io.BytesIO(bytes(9 * MIB)), bucket, "sealed-parts", sealed)
    before = snapshot(server.root)
    result = scrub(server.root)
    assert (result.exit_code, result.stdout) == (0, "")
    assert result.stderr == "9 sound, 0 damaged, 0 edited, 0 outside, 0 cannot tell\n"
    assert snapshot(server.root) == before


@pytest.mark.parametrize("metadata", ["auto", "sidecar"])
def test_damage_is_told_apart_from_outside_writes(start_server, metadata):
    server = start_server("--metadata", metadata, "--bucket", "box")
    s3, folder = server.client(), server.root / "box"
    for key in ("sound", "flipped", "cut", "edited"):
        s3.put_object(Bucket="box", Key=key, Body=b"data")
    (folder / "edited").write_bytes(b"DATA")
    (folder / "copied").write_bytes(b"data")
    outside = {"edited": "edited", "copied": "outside"}
    assert findings(server.root) == (0, outside)

    rot(folder / "flipped")
    rot(folder / "cut", 2, cut=True)
    damage = {"flipped": "damaged", "cut": "damaged"}
    assert findings(server.root) == (1, outside | damage)
    assert findings(server.root, "--quiet") == (1, damage)


def test_the_bad_part_is_named(server, s3, bucket, folder):
    s3.upload_fileobj(io.BytesIO(bytes(9 * MIB)), bucket, "k")
    rot(folder / "k", 8 * MIB)
    line = scrub(server.root).stdout
    assert line.startswith(f"damaged: {bucket}/k: ")
    assert line.endswith("bad parts: 2\n")


@pytest.mark.parametrize("harm", [rot, os.unlink])
def test_old_versions_are_read_too(server, s3, bucket, folder, put, harm):
    s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    version = put("k")["VersionId"]
    s3.delete_object(Bucket=bucket, Key="k")
    put("k", b"newer")
    assert findings(server.root) == (0, {})
    harm(*folder.rglob("*.data"))
    assert scrub(server.root).stdout.startswith(f"damaged: {bucket}/k (version {version}): ")


def test_damaged_ciphertext_is_found(server, folder, put):
    put("k", ServerSideEncryption="AES256")
    rot(*folder.rglob("*.encrypted"), 33)
    assert findings(server.root) == (1, {"k": "damaged"})


def test_of_an_sse_c_object_only_the_length_can_be_checked(server, folder, put):
    put("k", SSECustomerAlgorithm="AES256", SSECustomerKey="k" * 32)
    assert findings(server.root) == (3, {"k": "cannot tell"})
    rot(*folder.rglob("*.encrypted"), 33, cut=True)
    assert findings(server.root) == (1, {"k": "damaged"})


def test_a_master_key_kept_elsewhere_has_to_be_given(start_server, tmp_path):
    option = ("--master-key-file", str(tmp_path / "key"))
    server = start_server(*option, "--bucket", "box")
    server.client().put_object(Bucket="box", Key="k", Body=b"x", ServerSideEncryption="AES256")
    assert findings(server.root) == (3, {"k": "cannot tell"})
    assert findings(server.root, *option) == (0, {})


def test_unreadable_records_and_settings_are_damage(server, folder, put):
    put("a//hidden")
    next(folder.rglob("history")).write_bytes(b"garbage")
    next(folder.glob(".plainbucket/*.json")).write_bytes(b"garbage")
    assert findings(server.root) == (1, {"a//hidden": "damaged", None: "damaged"})


def test_writes_through_s3_meanwhile_are_no_damage(server, s3, bucket, put):
    done = threading.Event()

    def write():
        while not done.is_set():
            for key in "abc":
                put(key, os.urandom(200_000))
            s3.delete_object(Bucket=bucket, Key="b")

    writer = threading.Thread(target=write)
    put("a")
    writer.start()
    try:
        assert [findings(server.root) for _ in range(40)] == [(0, {})] * 40
    finally:
        done.set()
        writer.join()


def test_a_folder_that_was_never_served_is_paged_through_and_left_alone(tmp_path):
    (tmp_path / "box").mkdir()
    for number in range(1001):
        (tmp_path / "box" / str(number)).touch()
    assert "1,001 outside" in scrub(tmp_path).stderr
    assert not list(tmp_path.rglob(".plainbucket"))


def test_a_folder_that_cannot_be_used_is_wrong_usage(tmp_path):
    (tmp_path / ".minio.sys").mkdir()
    assert [scrub(path).exit_code for path in (tmp_path, tmp_path / "absent")] == [2, 2]


def test_a_bucket_is_not_taken_for_a_data_folder(server, folder, put):
    put("photos/k")
    result = scrub(folder)
    assert result.exit_code == 2
    assert result.stderr.endswith(f"scrub {server.root.resolve()}\n")


def test_what_may_not_be_read_is_not_passed_as_sound():
    user = os.geteuid()
    with tempfile.TemporaryDirectory() as root:
        box = Path(root, "box")
        for name in ("closed", "open/unsearchable"):
            (box / name).mkdir(parents=True)
        assert findings(root) == (0, {})
        for path in (box.parent, box, box / "open"):
            path.chmod(0o755)
        (box / "closed").chmod(0)
        (box / "open/unsearchable").chmod(0o444)
        os.seteuid(user or 65534)  # permissions do not bind root
        try:
            found = findings(root)
        finally:
            os.seteuid(user)
    assert found == (3, {"closed/": "cannot tell", "open/unsearchable/": "cannot tell"})


def test_a_read_error_of_the_disk_is_damage(server, put, monkeypatch):
    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    put("k")
    monkeypatch.setattr(os, "pread", fail)
    assert findings(server.root) == (1, {"k": "damaged"})
