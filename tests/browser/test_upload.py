import os
import re

import pytest
from playwright.sync_api import expect

from tests.support.checks import MIB, eventually
from tests.support.uploads import Multipart


@pytest.fixture
def large(tmp_path):
    path = tmp_path / "large.bin"
    path.write_bytes(os.urandom(20 * MIB))
    return path


def test_dropped_files_and_folders_become_plain_files(console, s3, bucket, folder, tmp_path):
    files = {f"tree/many/{number}.txt": b"%d" % number for number in range(105)}
    files |= {"tree/a+b %41 ü?.json": b"{}", "alone.css": b""}
    for name, data in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(data)
    (tmp_path / "tree/empty").mkdir()
    console.open("browse", bucket=bucket, prefix="in/")
    console.sees("This folder is empty")
    console.drop(tmp_path / "tree", tmp_path / "alone.css")
    console.sees("108 files uploaded")
    expect(console.names).to_have_text(["tree/", "alone.css"])
    assert {name: (folder / "in" / name).read_bytes() for name in files} == files
    assert (folder / "in/tree/empty").is_dir()
    assert s3.head_object(Bucket=bucket, Key="in/alone.css")["ContentType"] == "text/css"


def test_a_picked_folder_keeps_its_shape(console, bucket, folder, tmp_path):
    (tmp_path / "top/below").mkdir(parents=True)
    (tmp_path / "top/below/f").write_text("x")
    console.open("browse", bucket=bucket)
    console.pick("Upload folder", tmp_path / "top")
    console.sees("1 file uploaded")
    assert (folder / "top/below/f").read_text() == "x"


def test_a_large_file_goes_in_parts_and_outlives_a_broken_one(console, s3, bucket, folder, large):
    console.page.route("**/s3?*partNumber=2", lambda route: route.abort(), times=1)
    console.open("browse", bucket=bucket)
    console.pick("Upload files", large)
    console.sees("1 file uploaded")
    assert (folder / "large.bin").read_bytes() == large.read_bytes()
    assert s3.head_object(Bucket=bucket, Key="large.bin")["ETag"].endswith('-3"')


def test_a_bucket_with_default_retention_gets_the_checksum_it_asks_for(console, s3, bucket_name):
    s3.create_bucket(Bucket=bucket_name, ObjectLockEnabledForBucket=True)
    rule = {"DefaultRetention": {"Mode": "GOVERNANCE", "Days": 1}}
    lock = {"ObjectLockEnabled": "Enabled", "Rule": rule}
    s3.put_object_lock_configuration(Bucket=bucket_name, ObjectLockConfiguration=lock)
    console.open("browse", bucket=bucket_name)
    console.button("New folder").click()
    console.page.get_by_label("Folder name").fill("kept")
    console.confirm("Create")
    console.sees("This folder is empty")
    console.pick("Upload files", {"name": "f", "mimeType": "text/plain", "buffer": b"123456789"})
    console.sees("1 file uploaded")
    stored = s3.head_object(Bucket=bucket_name, Key="kept/f", ChecksumMode="ENABLED")
    assert (stored["ObjectLockMode"], stored["ChecksumCRC32"]) == ("GOVERNANCE", "y/Q5Jg==")


def test_progress_shows_and_cancelling_leaves_nothing(console, s3, bucket, folder, large):
    console.open("browse", bucket=bucket)
    console.sees("This bucket is empty")
    network = console.page.context.new_cdp_session(console.page)
    network.send("Network.enable")
    slow = {"offline": False, "latency": 0, "downloadThroughput": -1, "uploadThroughput": 200_000}
    network.send("Network.emulateNetworkConditions", slow)
    console.pick("Upload files", large)
    console.sees(re.compile("[KM]iB of 20 MiB"))
    assert s3.list_multipart_uploads(Bucket=bucket)["Uploads"]
    console.button("Cancel this upload").click()
    console.sees("0 files uploaded, 1 not")
    eventually(lambda: "Uploads" not in s3.list_multipart_uploads(Bucket=bucket))
    assert not (folder / "large.bin").exists()


def test_an_object_is_replaced_only_when_the_user_says_so(console, bucket, folder, large, tmp_path):
    small = tmp_path / "small.txt"
    small.write_text("new")
    for path in (small, large):
        (folder / path.name).write_text("old")
    console.open("browse", bucket=bucket)
    console.pick("Upload files", [small, large])
    console.sees("0 files uploaded, 2 not")
    assert [(folder / path.name).read_text() for path in (small, large)] == ["old", "old"]
    console.button("Replace all").click()
    console.sees("2 files uploaded")
    for path in (small, large):
        assert (folder / path.name).read_bytes() == path.read_bytes()


def test_a_refused_upload_says_why_and_can_be_retried(visitor, s3, bucket, folder):
    visitor.sign_in("alice")
    visitor.open("browse", bucket=bucket)
    visitor.pick("Upload files", {"name": "f", "mimeType": "text/plain", "buffer": b"x" * 3 * MIB})
    visitor.sees("Access Denied", visitor.region("Uploads"))
    assert not (folder / "f").exists()
    s3.put_bucket_acl(Bucket=bucket, GrantWrite="id=alice")
    visitor.button("Retry").click()
    visitor.sees("1 file uploaded")
    assert (folder / "f").stat().st_size == 3 * MIB


def test_an_unfinished_upload_shows_its_parts_and_is_aborted(console, s3, bucket):
    upload = Multipart(s3, bucket, "a b+<c>")
    for number in (1, 2, 5):
        upload.send(number, b"x" * 1024)
    console.open("uploads", bucket=bucket)
    card = console.region("a b+<c>")
    expect(card.locator("li.arrived")).to_have_text(["1", "2", "5"])
    expect(card.locator("li.missing")).to_have_text(["3", "4"])
    expect(card).to_contain_text("3 KiB")
    console.button("Abort").click()
    console.confirm("Abort upload")
    console.sees("No unfinished uploads")
    assert "Uploads" not in s3.list_multipart_uploads(Bucket=bucket)
