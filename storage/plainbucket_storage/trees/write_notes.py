"""Notes of our own changes to plain files, so that a watcher does not take them for outside ones.

They are written only while the bucket has a `WatchJournal`, which reads and removes them.
"""

import hashlib
import json
import os
from contextlib import suppress

from plainbucket_storage.base.errors import StorageError
from plainbucket_storage.disk.root_folder import RootFolder
from plainbucket_storage.filesystem import fs
from plainbucket_storage.filesystem.folder import Folder, read_all

NOTES = ("watch", "notes")


def are_wanted(root: RootFolder) -> bool:
    return root.has_private(*NOTES)


def note(root: RootFolder, key: str, etag: str | None) -> None:
    """Note that we gave the key a plain file with this ETag, or removed its file if that is None.

    Errors are ignored, since a lost note only costs one event too many.
    """
    if are_wanted(root) and not key.endswith("/"):
        with suppress(OSError, StorageError):
            if folder := root.find_private(*NOTES):
                with folder:
                    folder.unlink(note_name(key))
                    fd = fs.create(folder.fd, note_name(key))
                try:
                    fs.write(fd, encode_note(key, etag), 0)
                finally:
                    os.close(fd)


def note_name(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def read_note(folder: Folder, name: str) -> tuple[str, str | None] | None:
    if (fd := folder.open(name)) is None:
        return None
    try:
        return decode_note(read_all(fd))
    finally:
        os.close(fd)


def encode_note(key: str, etag: str | None) -> bytes:
    return json.dumps([key, etag]).encode()


def decode_note(line: bytes) -> tuple[str, str | None] | None:
    try:
        key, etag = json.loads(line)
    except (ValueError, TypeError):
        return None
    return key, etag
