import errno
import itertools
import os

import pytest

from plainbucket_storage.base.errors import Damaged, NoSuchBucket, NoSuchUpload
from plainbucket_storage.filesystem import fs
from plainbucket_storage.records.record import Part
from plainbucket_storage.upkeep import recovery
from plainbucket_storage.uploads.upload import Upload, completed_by
from tests.storage.disks import fail, on, on_every_disk
from tests.storage.driver import (
    complete,
    leftovers,
    md5,
    open_descriptors,
    put,
    read,
    send_part,
    start_upload,
)
from tests.support.checks import MIB, eventually

PARTS = {1: b"aaaa", 2: b"bbbb", 3: b"cccc", 4: b"d"}
WHOLE = b"".join(PARTS.values())


def files_of(folder, upload):
    return folder / ".plainbucket/uploads" / upload.id


def test_even_parts_in_any_order_copy_only_those_before_the_stride(bucket, folder, monkeypatch):
    copied, copy_range = [], fs.copy_range
    monkeypatch.setattr(fs, "copy_range", lambda *to: copied.append(to) or copy_range(*to))
    for order in itertools.permutations(PARTS):
        copied.clear()
        upload = start_upload(bucket, "key", [(number, PARTS[number]) for number in order])
        inode = (files_of(folder, upload) / "data").stat().st_ino
        complete(upload)
        assert (read(bucket, "key"), (folder / "key").stat().st_ino) == (WHOLE, inode)
        assert len(copied) <= min(order.index(1), 2)


def test_a_part_that_began_before_the_stride_was_known_ends_in_its_slot(root, bucket):
    upload = start_upload(bucket, "key")
    early = upload.start_part(2, 4)
    send_part(upload, 1, b"aaaa")
    early.write(b"bbbb")
    assert upload.finish_part(early, Part(2, 4, md5(b"bbbb")))[2:] == (None, 4, 4)
    complete(upload)
    assert (read(bucket, "key"), leftovers(root)) == (b"aaaabbbb", [])


@on_every_disk
@pytest.mark.parametrize(
    ("sizes", "listed"),
    [
        ({1: 4, 3: 4, 7: 2}, [1, 3, 7]),
        ({1: 4, 2: 4, 3: 4, 4: 4, 5: 4}, [1, 2, 3]),
        ({1: 4, 2: 4, 3: 4}, [2, 3]),
        ({1: 4, 2: 9, 3: 2, 4: 4}, [1, 2, 3, 4]),
        ({1: 4, 2: 4, 10_000: 4}, [1, 2, 10_000]),
        ({1: 4, 2: 0}, [1, 2]),
        ({1: 0}, [1]),
    ],
)
def test_any_shape_gives_exactly_the_listed_parts(root, bucket, sizes, listed):
    parts = {number: os.urandom(size) for number, size in sizes.items()}
    complete(start_upload(bucket, "mnt/key", parts.items()), listed)
    assert read(bucket, "mnt/key") == b"".join(parts[number] for number in listed)
    assert Upload.all(bucket) == leftovers(root) == []


@on("fat")
def test_a_late_part_takes_no_more_than_its_size_on_a_disk_without_holes(bucket, folder):
    upload = start_upload(bucket, "key", [(1, bytes(1000)), (900, bytes(1000))])
    assert (files_of(folder, upload) / "data").stat().st_size == 1000


def test_a_slot_past_the_largest_file_is_not_given_out(bucket):
    upload = start_upload(bucket, "key")
    upload.drop_part(upload.start_part(1, 5 << 30), 1)
    send_part(upload, 10_000, b"last")
    complete(upload)
    assert read(bucket, "key") == b"last"


@pytest.mark.parametrize("good_first", [True, False])
def test_the_good_upload_of_a_part_wins_over_a_cut_one(bucket, good_first):
    upload = start_upload(bucket, "key", [(1, b"good")] * good_first)
    writer = upload.start_part(1, 4)
    writer.write(b"ba")
    upload.drop_part(writer, 1)
    if not good_first:
        assert upload.parts() == {}
        assert send_part(upload, 1, b"good").file is None, "the slot was not freed"
    complete(upload)
    assert read(bucket, "key") == b"good"


def test_a_cut_part_gives_its_space_back(bucket, folder):
    upload = start_upload(bucket, "key")
    writer = upload.start_part(1, 2 * MIB)
    writer.write(bytes(MIB))
    upload.drop_part(writer, 1)
    if fs._libc is None:
        upload.abort()
    assert sum(path.stat().st_blocks * 512 for path in folder.rglob("data")) < MIB // 8


def test_a_part_cannot_overrun_its_slot(bucket):
    upload = start_upload(bucket, "key", [(1, b"aaaa"), (3, b"cccc")])
    writer = upload.start_part(2, 4)
    with pytest.raises(ValueError, match="longer"):
        writer.write(b"bbbbXX")
    upload.drop_part(writer, 2)
    complete(upload)
    assert read(bucket, "key") == b"aaaacccc"


@pytest.mark.parametrize("number", [2, 3], ids=["a-resend", "an-unlisted-part"])
def test_a_part_in_flight_never_writes_into_the_published_file(root, bucket, number):
    upload = start_upload(bucket, "key", [(1, b"aaaa")])
    late = upload.start_part(number, 4)
    send_part(upload, 2, b"bbbb")
    record = complete(upload)
    late.write(b"LATE")
    with pytest.raises(NoSuchUpload):
        upload.finish_part(late, Part(number, 4, md5(b"LATE")))
    assert (read(bucket, "key"), bucket.find("key")) == (b"aaaabbbb", record)
    assert leftovers(root) == []


@pytest.mark.parametrize("listed", [[1, 2, 3, 4], [1, 2], [2, 4]])
def test_a_completion_refused_at_the_last_moment_destroys_no_part(bucket, listed):
    upload, looks = start_upload(bucket, "key", reversed(PARTS.items())), itertools.count()

    def refuse_under_the_lock(_):
        if next(looks):
            raise LookupError

    with pytest.raises(LookupError):
        complete(upload, listed, refuse_under_the_lock)
    assert read(bucket, "key") is None
    complete(upload)
    assert read(bucket, "key") == WHOLE


def test_an_upload_that_outlives_its_completion_cannot_change_the_object(
    store, bucket, monkeypatch
):
    upload = start_upload(bucket, "key", [(1, b"aaaa")])
    with monkeypatch.context() as patch:
        patch.setattr(Upload, "_remove", fail(errno.EIO))
        record = complete(upload)
    send_part(upload, 2, b"more")
    assert (read(bucket, "key"), completed_by(bucket, "key", upload.id)) == (b"aaaa", record)
    recovery.tidy(store)
    assert Upload.all(bucket) == []


def test_an_id_works_only_for_its_own_key_and_bucket(store, bucket):
    upload, other = start_upload(bucket, "key"), store.create_bucket("other")
    escape = f"../../../bucket/.plainbucket/uploads/{upload.id}"
    start_upload(other, "key")
    for wrong in ((bucket, "Key", upload.id), (other, "key", upload.id), (other, "key", escape)):
        with pytest.raises(NoSuchUpload):
            Upload.find(*wrong)
    assert Upload.find(bucket, "key", upload.id).id == upload.id


@pytest.mark.parametrize("name", ["data", "parts"])
def test_a_damaged_upload_is_refused_and_can_be_aborted(root, bucket, folder, name):
    put(bucket, "key", b"old")
    upload = start_upload(bucket, "key", PARTS.items())
    os.truncate(path := files_of(folder, upload) / name, path.stat().st_size * 5 // 6)
    with pytest.raises(Damaged, match="abort the upload"):
        complete(upload)
    upload.abort()
    assert (read(bucket, "key"), leftovers(root)) == (b"old", [])


@pytest.mark.parametrize("number", [1, 3], ids=["in-a-slot", "in-a-file"])
def test_deleting_the_bucket_ends_a_part_in_flight(store, root, bucket, number):
    upload = start_upload(bucket, "key")
    writer = upload.start_part(number, 4)
    store.delete_bucket(bucket)
    writer.write(b"late")
    with pytest.raises((NoSuchBucket, NoSuchUpload)):
        upload.finish_part(writer, Part(number, 4, md5(b"late")))
    assert (store.buckets(), leftovers(root)) == ([], [])


def test_deleting_the_bucket_ends_a_completion(store, root, bucket):
    upload = start_upload(bucket, "key", PARTS.items())
    with pytest.raises(NoSuchUpload):
        complete(upload, check=lambda _: store.delete_bucket(bucket))
    assert (store.buckets(), leftovers(root)) == ([], [])


def test_files_that_are_freed_later_are_gone_at_once_and_closed_soon(disk, root):
    bucket = disk.open(root, closes_later=True).create_bucket("bucket")
    before = open_descriptors()
    for _ in range(5):
        complete(start_upload(bucket, "key", PARTS.items()))
        start_upload(bucket, "key", PARTS.items()).abort()
        assert (read(bucket, "key"), leftovers(root)) == (WHOLE, [])
        assert os.listdir(root / "bucket/.plainbucket/uploads") == []
    eventually(lambda: open_descriptors() <= before)
