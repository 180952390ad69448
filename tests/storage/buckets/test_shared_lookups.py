import os
import shutil
import threading
from contextlib import contextmanager

import pytest

from plainbucket_storage import NoSuchBucket, SharedLookups
from plainbucket_storage.caches.stat_cache import StatCache
from plainbucket_storage.disk.root_folder import RootFolder
from tests.storage.driver import put


@contextmanager
def readers(server, target):
    """Others keep asking for the same folder, so that there is always a lookup to share."""
    done, headers = threading.Event(), server.sign("GET", target)

    def read():
        while not done.is_set():
            server.http.get(server.url + target, headers=headers)

    threads = [threading.Thread(target=read) for _ in range(4)]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        done.set()
        for thread in threads:
            thread.join()


def test_a_shared_lookup_never_hides_a_change_that_came_before_the_request(start_server):
    server = start_server("--bucket", "bucket", "--no-fsync")
    folder = server.root / "bucket/folder"
    with readers(server, "/bucket/folder/key"):
        for number in range(60):
            folder.mkdir()
            (folder / "key").write_text(str(number))
            assert server.request("GET", "/bucket/folder/key").text == str(number)
            folder.rename(folder.with_name(f"old-{number}"))
            assert server.request("GET", "/bucket/folder/key").status_code == 404
        shutil.rmtree(server.root / "bucket")
        assert "NoSuchBucket" in server.request("GET", "/bucket/folder/key").text


def test_a_network_filesystem_is_walked_once_and_hides_no_change(disk, root, monkeypatch):
    monkeypatch.setattr("plainbucket_storage.buckets.store.is_remote", lambda _: True)
    monkeypatch.setattr(StatCache, "is_settled", lambda *_: True)
    store = disk.open(root)
    put(store.create_bucket("bucket"), "top")
    put(store.bucket("bucket"), "deep/er")

    def look(key):
        lookups = SharedLookups(store)
        try:
            with lookups.open(bucket := lookups.bucket("bucket"), key, None) as found:
                return found.pread(4, 0), bucket.settings.versioning
        finally:
            lookups.end()

    with monkeypatch.context() as patch:
        patch.delattr(RootFolder, "open")
        assert look("top") == look("deep/er") == (b"data", None)
    store.bucket("bucket").configure({"versioning": "Enabled"})
    assert look("top") == (b"data", "Enabled")
    (root / "bucket").rename(root / "other")
    with pytest.raises(NoSuchBucket):
        look("top")


def test_a_bucket_with_no_settings_file_takes_no_extra_walk(store, root, monkeypatch):
    (root / "by-hand").mkdir()
    store.bucket("by-hand")
    opened, real = [], os.open
    monkeypatch.setattr(os, "open", lambda *a, **k: opened.append(a[0]) or real(*a, **k))
    store.bucket("by-hand")
    alone, opened[:] = opened.copy(), []
    assert store.bucket_and_folder("by-hand")[1] is None
    assert opened == alone
