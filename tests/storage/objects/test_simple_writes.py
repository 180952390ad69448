"""Writes that are published together leave just what they would have left one by one."""

import errno
import os
import threading

import pytest

from plainbucket_storage.base.errors import Damaged
from plainbucket_storage.filesystem import fs
from plainbucket_storage.objects.commit import Write, commit
from plainbucket_storage.objects.key_state import KeyState
from plainbucket_storage.trees import write_notes
from tests.storage.disks import on_every_disk
from tests.storage.driver import (
    ENCRYPTED,
    PRIVATE,
    describe,
    leftovers,
    make_lock_files,
    md5,
    plain_files,
    put,
    read,
    with_versioning,
)

needs_xattrs = pytest.mark.skipif(not hasattr(os, "setxattr"), reason="this Python has no xattrs")


def batch(store, bucket, *keys):
    """Write to each key its position in the batch."""
    make_lock_files(store, [(bucket.name, key) for key in keys])
    bodies = [b"%d" % number for number in range(len(keys))]
    writes = [Write(bucket, describe(k, body), body) for k, body in zip(keys, bodies, strict=True)]
    commit(writes)
    return [write.result() for write in writes]


@pytest.fixture
def alone(monkeypatch):
    """The keys that were published one by one."""
    keys, real = [], KeyState.put

    def noting(self, sealed, flush):
        keys.append(sealed.record.key)
        real(self, sealed, flush)

    monkeypatch.setattr(KeyState, "put", noting)
    return keys


def versions(bucket):
    records = [version.record for version in bucket.list_versions().items]
    return [(r.key, r.etag, read(bucket, r.key, r.version_id)) for r in records]


@needs_xattrs
def test_new_files_and_replacements_are_published_together(store, root, bucket, folder, alone):
    put(bucket, "d/uploaded", metadata={"a": "b"})
    (folder / "outside").write_bytes(b"outside")
    alone.clear()
    records = batch(store, bucket, "new", "outside", "d/uploaded", "d/new")
    assert alone == []
    assert [bucket.find(record.key) for record in records] == records
    expected = {"new": b"0", "outside": b"1", "d/uploaded": b"2", "d/new": b"3"}
    assert (plain_files(folder), leftovers(root)) == (expected, [])


@on_every_disk
@pytest.mark.parametrize(
    "keys",
    [
        ("old", "new", "old", "new"),
        ("OLD", "New", "NEW", "DIR/old"),
        ("dir", "old/below", "new", "new/below"),
        ("link", "fifo", "bare", "no/folder/yet"),
        ("a:b", "a//b", "dir/", "new"),
    ],
)
def test_a_batch_leaves_what_its_writes_would_one_by_one(store, root, keys):
    together, singly = buckets = store.create_bucket("one"), store.create_bucket("other")
    for bucket in buckets:
        put(bucket, "old")
        put(bucket, "dir/old")
        (root / bucket.name / "link").symlink_to("old")
        (root / bucket.name / "bare").mkdir()
        os.mkfifo(root / bucket.name / "fifo")
    batch(store, together, *keys)
    for number, key in enumerate(keys):
        put(singly, key, b"%d" % number)
    assert versions(together) == versions(singly)
    assert (root / "one/link").is_symlink() == (root / "other/link").is_symlink()
    assert leftovers(root) == []


@pytest.mark.parametrize("old", [ENCRYPTED, {"metadata": {"long": "x" * 100_000}}])
def test_what_a_key_held_in_private_goes_with_it(store, bucket, folder, old):
    put(bucket, "a", **old)
    batch(store, bucket, "a", "b")
    (folder / "a").unlink()
    assert bucket.find("a") is None
    assert not bucket.tree.records.has_side_file("a")


def test_versioning_that_was_just_enabled_is_obeyed(store, bucket):
    put(bucket, "a", b"old")
    with_versioning(bucket)
    assert "null" not in {record.version_id for record in batch(store, bucket, "a", "b")}
    assert read(bucket, "a", "null") == b"old"


def test_a_version_is_kept_though_the_settings_have_forgotten_versioning(store, bucket):
    old = put(with_versioning(bucket), "a", b"old")
    bucket.configure({"versioning": None})
    batch(store, bucket.reload(), "a", "b")
    assert read(bucket.reload(), "a", old.version_id) == b"old"


def test_damaged_settings_refuse_the_batch(store, bucket, folder):
    (folder / PRIVATE / "settings.json").write_text("{")
    with pytest.raises(Damaged):
        batch(store, bucket, "a", "b")
    assert plain_files(folder) == {}


def test_a_watcher_is_told_of_each_write(store, bucket):
    with bucket.root.make_private(*write_notes.NOTES) as notes:
        batch(store, bucket, "a", "b")
        assert write_notes.read_note(notes, write_notes.note_name("b")) == ("b", md5(b"1"))


@needs_xattrs
def test_a_locked_key_waits_for_its_holder(store, bucket, monkeypatch):
    make_lock_files(store, [("bucket", "b")])
    locks, waiting = store.disk.locks, threading.Event()
    take = locks.key

    def announcing(name, key):
        waiting.set()
        return take(name, key)

    writes = [Write(bucket, describe(key, b"x"), b"x") for key in "ab"]
    with locks.key("bucket", "a"):
        monkeypatch.setattr(locks, "key", announcing)
        (thread := threading.Thread(target=commit, args=[writes])).start()
        assert waiting.wait(30)
        seen = read(bucket, "a"), read(bucket, "b")
    thread.join()
    assert seen == (None, b"x")
    assert read(bucket, "a") == b"x"


def test_a_rename_that_fails_is_its_own_writes_error(store, root, bucket, monkeypatch):
    real = fs.rename

    def failing(folder, name, new_folder, new_name):
        if new_name == "b":
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        real(folder, name, new_folder, new_name)

    for key in "abc":
        put(bucket, key, b"old")
    monkeypatch.setattr(fs, "rename", failing)
    with pytest.raises(OSError, match="Input/output"):
        batch(store, bucket, *"abc")
    assert [read(bucket, key) for key in "abc"] == [b"0", b"old", b"2"]
    assert leftovers(root) == []


def test_the_files_take_the_group_of_their_folder(store, bucket, folder):
    groups = {65534} if os.geteuid() == 0 else set(os.getgroups()) - {os.getegid()}
    if not groups:
        pytest.skip("this user has only one group")
    (shared := folder / "shared").mkdir()
    os.chown(shared, -1, group := groups.pop())
    shared.chmod(0o2775)
    batch(store, bucket, "shared/a", "shared/b")
    assert {path.stat().st_gid for path in shared.iterdir()} == {group}


def test_an_imported_version_does_not_replace_the_null_version(store, bucket):
    put(bucket, "a", b"old")
    make_lock_files(store, [("bucket", key) for key in "ab"])
    records = [describe(key, b"new", version_id="1" * 32) for key in "ab"]
    commit([Write(bucket, record, b"new", imported=True) for record in records])
    assert (read(bucket, "a"), read(bucket, "a", "null")) == (b"new", b"old")
