"""Deleting a bucket without ever removing something that a person put there."""

import os
from contextlib import closing

from plainbucket_storage import fs
from plainbucket_storage.area import Area
from plainbucket_storage.bucket import Bucket
from plainbucket_storage.errors import BucketNotEmpty
from plainbucket_storage.folder import Folder
from plainbucket_storage.names import MAX_KEY_BYTES, PRIVATE
from plainbucket_storage.staging import random_name
from plainbucket_storage.walker import Span


def remove_bucket(root: Area, bucket: Bucket) -> None:
    bucket.area.require_writable()
    # Look first without the lock, which a bucket that is being written to would never give up.
    _require_empty(bucket)
    with root.disk.locks.bucket(bucket.name, exclusive=True):
        _require_empty(bucket)
        if os.path.ismount(bucket.area.path):
            raise BucketNotEmpty("the bucket's folder is a mount point")
        with bucket.area.top() as folder, root.top() as parent, root.staging() as trash:
            _remove_folders(folder, keep=PRIVATE)
            # The settings are only set aside, since another program may yet add a file.
            aside = random_name() if folder.stat(PRIVATE) else None
            if aside:
                fs.rename(folder.fd, PRIVATE, trash.fd, aside)
            try:
                fs.rmdir(parent.fd, bucket.name)
            except OSError:
                if aside:
                    fs.rename(trash.fd, aside, folder.fd, PRIVATE)
                _require_empty(bucket)
                if left := sorted(set(folder.names()) - {PRIVATE}):
                    raise BucketNotEmpty(f"the folder {left[0]!r} cannot be removed") from None
                raise
            root.disk.sync(parent.fd)
            if aside:
                trash.remove_tree(aside)


def _require_empty(bucket: Bucket) -> None:
    with bucket.area.top() as folder:
        _require_bare(bucket, folder, "")
    with closing(bucket.hidden.walk(Span())) as keys:
        for key in keys:
            if bucket.versions(key):
                raise BucketNotEmpty(f"it still holds {key!r}")


def _require_bare(bucket: Bucket, folder: Folder, base: str) -> None:
    """Only folders, and none of them an object."""
    with os.scandir(folder.fd) as entries:
        for entry in entries:
            if not base and entry.name == PRIVATE:
                continue
            path = base + entry.name
            readable = os.fsencode(path).decode(errors="backslashreplace")
            child = folder.child(entry.name) if len(path) < MAX_KEY_BYTES else None
            if child is None:
                raise BucketNotEmpty(f"it still holds {readable!r}")
            with child:
                if readable != path or bucket.tree.marker(child, f"{path}/"):
                    raise BucketNotEmpty(f"it still holds {readable + '/'!r}")
                _require_bare(bucket, child, f"{path}/")


def _remove_folders(folder: Folder, keep: str = "") -> None:
    for name in folder.names():
        if name != keep and (child := folder.child(name)):
            with child:
                _remove_folders(child)
            folder.remove_if_empty(name)
