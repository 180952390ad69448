"""A listing opens few files, and must still say of each what opening it would."""

import errno
import os
import random
import sys

import pytest

from plainbucket_storage.caches import sorted_names
from plainbucket_storage.filesystem import fs
from plainbucket_storage.filesystem.folder import Folder
from plainbucket_storage.trees import plain_listing
from plainbucket_storage.trees.plain import PlainTree
from tests.storage.disks import on, on_every_disk
from tests.storage.driver import keys, put, settle, tag, with_versioning

pytestmark = pytest.mark.usefixtures("remote")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and xattrs")


@pytest.fixture(params=[False, True], ids=["local", "remote"])
def remote(request, monkeypatch):
    monkeypatch.setattr("plainbucket_storage.buckets.store.is_remote", lambda _: request.param)
    return request.param


@pytest.fixture
def opened(monkeypatch):
    """The names of the files that have been opened."""
    open_file, names = PlainTree.open_file, []

    def counting(tree, folder, name, *rest):
        names.append(name)
        return open_file(tree, folder, name, *rest)

    monkeypatch.setattr(PlainTree, "open_file", counting)
    return names


def save(folder, *names):
    for name in names:
        (folder / name).write_bytes(name.encode())


def assert_listed_as_found(bucket, expected):
    assert bucket.list_objects().items == [bucket.find(key) for key in expected]


@on_every_disk
@pytest.mark.parametrize("versioned", [False, True])
def test_every_kind_of_file_is_listed_as_it_is_found(bucket, folder, versioned):
    bucket = with_versioning(bucket) if versioned else bucket
    kinds = ("edited", "linked", "moved", "tagged", "uploaded")
    # Each comes after an outside file, which is when a listing expects another.
    outside = [kind[:-1] for kind in kinds]
    save(folder, *outside, "linked", "tagged")
    for key in ("edited", "source", "uploaded"):
        put(bucket, key)
    save(folder, "edited")
    os.rename(folder / "source", folder / "moved")
    tag(bucket, "tagged", a="b")
    os.link(folder / "linked", folder.parent / "second-name")
    settle()
    assert_listed_as_found(bucket, sorted([*kinds, *outside]))
    tag(bucket, "linked", a="b")  # This goes to a side file, and leaves the file itself as it was.
    assert_listed_as_found(bucket, sorted([*kinds, *outside]))


@linux_only
def test_outside_files_are_listed_without_being_opened(bucket, folder, opened, remote):
    names = [f"{number:03}" for number in range(200)]
    save(folder, *names)
    settle()
    assert keys(bucket) == names
    assert opened == ([] if remote else names[:1])


def test_an_outside_edit_shows_at_the_next_listing(bucket, folder):
    save(folder, "a", "b")
    settle()
    keys(bucket)
    (folder / "b").write_bytes(b"longer")
    assert bucket.list_objects().items[1].size == 6
    assert_listed_as_found(bucket, "ab")


@linux_only
@on("native", "side-files")
@pytest.mark.parametrize("change", ["upload", "save", "remove", "fifo", "symlink"])
@pytest.mark.parametrize("uploaded", [False, True])
@pytest.mark.parametrize("when", ["before", "after"])
def test_a_file_that_is_replaced_as_it_is_read_is_the_old_or_the_new(
    bucket, folder, monkeypatch, change, uploaded, when
):
    save(folder, "a", "b", "c")
    if uploaded:
        put(bucket, "b", b"old")
    old, pending = bucket.find("b"), [change]
    settle()

    def replace():
        if change == "upload":
            put(bucket, "b", b"the new one")
        else:
            (folder / "b").unlink()
        if change == "save":
            (folder / "b").write_bytes(b"the new one")
        elif change == "fifo":
            os.mkfifo(folder / "b")
        elif change == "symlink":
            (folder / "b").symlink_to("a")
        settle()

    def racing(call):
        def first_look(*arguments, **options):
            is_b = any(str(each).rpartition("/")[2] == "b" for each in arguments)
            is_due = is_b and pending and pending.pop()
            if is_due and when == "before":
                replace()
            result = call(*arguments, **options)
            if is_due and when == "after":
                replace()
            return result

        return first_look

    for owner, name in ((fs, "has_record"), (os, "stat"), (Folder, "open")):
        monkeypatch.setattr(owner, name, racing(getattr(owner, name)))
    listed = {record.key: record for record in bucket.list_objects().items}
    assert not pending
    assert listed.get("b") in (old, bucket.find("b"))
    assert listed["c"] == bucket.find("c")


@linux_only
def test_the_first_side_file_may_come_in_mid_listing(bucket, folder, monkeypatch):
    save(folder, "a", "b", "c")
    settle()
    minted, pending = bucket.tree.records.minted, ["c"]

    def racing(key, stat):
        if key == "b" and pending:
            put(bucket, pending.pop(), metadata={"too-long": "x" * 100_000})
            settle()
        return minted(key, stat)

    old = bucket.find("c")
    monkeypatch.setattr(bucket.tree.records, "minted", racing)
    assert bucket.list_objects().items[2] in (old, bucket.find("c"))
    assert bucket.tree.records.has_side_file("c")


@linux_only
def test_a_folder_that_is_swapped_in_mid_listing_keeps_its_records(bucket, folder, monkeypatch):
    put(bucket, "d/b")
    save(folder, "d/a")
    uploaded, has_record = bucket.find("d/b"), fs.has_record
    settle()

    def racing(path):
        if not (folder / "away").exists():
            (folder / "d").rename(folder / "away")
            (folder / "d").mkdir()
            save(folder, "d/b")
        return has_record(path)

    monkeypatch.setattr(fs, "has_record", racing)
    assert bucket.list_objects("d/").items[1] == uploaded


def test_a_machine_without_proc_lists_the_same(bucket, folder, monkeypatch):
    monkeypatch.setattr(plain_listing, "_DESCRIPTORS", f"{folder}/no-proc")
    save(folder, "a", "b")
    put(bucket, "c")
    settle()
    assert_listed_as_found(bucket, "abc")


@pytest.mark.parametrize("delimiter", ["", "/", "-"])
@pytest.mark.parametrize("prefix", ["", "a", "a/", "b-"])
def test_pages_of_any_length_add_up(bucket, folder, monkeypatch, prefix, delimiter):
    monkeypatch.setattr(sorted_names, "_CHUNK", 4)
    chance = random.Random(4)
    starts = ("", "a", "a/", "a/b/", "a-", "b-", "b-1/", "b-1-", "c/")
    every = {f"{chance.choice(starts)}k{number}" for number in range(150)}
    for key in every:
        (folder / key).parent.mkdir(parents=True, exist_ok=True)
        (folder / key).touch()

    def rolled_up(key):
        at = key.find(delimiter, len(prefix)) if delimiter else -1
        return key if at < 0 else key[: at + 1]

    for limit in (1, 7, 1000):
        pages = [bucket.list_objects(prefix, delimiter, limit=limit)]
        while pages[-1].truncated:
            pages.append(bucket.list_objects(prefix, delimiter, pages[-1].last, limit))
        listed = [t for p in pages for t in sorted([*p.prefixes, *(r.key for r in p.items)])]
        assert listed == sorted({rolled_up(key) for key in every if key.startswith(prefix)})


@pytest.mark.parametrize("calls", [["open"], ["open", "stat"]])
def test_a_bad_file_fails_no_page_that_ends_before_it(bucket, monkeypatch, calls):
    for key in "abcdefg":
        put(bucket, key)

    def failing(real):
        def call(name, *arguments, **options):
            if name == "g":
                raise OSError(errno.EIO, os.strerror(errno.EIO))
            return real(name, *arguments, **options)

        return call

    for name in calls:
        monkeypatch.setattr(os, name, failing(getattr(os, name)))
    assert [record.key for record in bucket.list_objects(limit=4).items] == list("abcd")
    with pytest.raises(OSError, match="Input/output"):
        bucket.list_objects()
