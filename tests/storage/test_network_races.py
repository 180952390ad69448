"""What goes wrong on a network filesystem alone, when another machine acts at the same moment."""

import errno
import os

import pytest

from plainbucket_storage.filesystem import fs
from plainbucket_storage.filesystem.locks import Locks
from tests.storage.disks import path_of
from tests.storage.driver import put, read


@pytest.fixture
def remote_bucket(disk, root, monkeypatch):
    monkeypatch.setattr("plainbucket_storage.buckets.store.is_remote", lambda _: True)
    return disk.open(root).create_bucket("bucket")


@pytest.fixture
def folder_changes(remote_bucket, monkeypatch):
    """Each folder that is made or removed: the call, and whether its name was locked."""
    changes, taken, take = [], {}, Locks.folder_name

    def is_locked(name):
        if name not in taken:
            return False
        free = remote_bucket.root.disk.locks.attempt(os.open(taken[name], os.O_RDWR))
        if free:
            free.release()
        return free is None

    def folder_name(locks, name):
        lock = take(locks, name)
        taken[name] = path_of(lock.fd)
        return lock

    def watch(call):
        real = getattr(fs, call)

        def watched(folder, name, *rest):
            changes.append((call, is_locked(name)))
            real(folder, name, *rest)

        monkeypatch.setattr(fs, call, watched)

    monkeypatch.setattr(Locks, "folder_name", folder_name)
    watch("mkdir")
    watch("rmdir")
    return changes


@pytest.mark.parametrize(
    "keys", [["a/b/c"], ["a//b/c"], ["a", "a/b"]], ids=["plain", "hidden", "blocked"]
)
def test_shared_folders_are_made_and_removed_under_a_lock(remote_bucket, folder_changes, keys):
    for key in keys:
        put(remote_bucket, key)
    for key in keys:
        remote_bucket.delete(key)
    assert set(folder_changes) == {("mkdir", True), ("rmdir", True)}


def test_a_hidden_object_that_is_replaced_just_after_it_is_opened_is_read_anew(bucket, monkeypatch):
    put(bucket, "hid//den", b"old")
    real = os.fstat

    def fstat(fd):
        if path_of(fd).endswith(".data"):
            monkeypatch.setattr(os, "fstat", real)
            put(bucket, "hid//den", b"new")
            raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
        return real(fd)

    monkeypatch.setattr(os, "fstat", fstat)
    assert read(bucket, "hid//den") == b"new"
