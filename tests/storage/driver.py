"""Using the storage package as the server does, and looking at a folder as a person does."""

import hashlib
import os
import time
from pathlib import Path

from plainbucket_storage.records.etag import multipart_etag
from plainbucket_storage.records.record import Part, Record
from plainbucket_storage.trees import history as history_form
from plainbucket_storage.uploads.upload import Upload

#: How many times longer than usual the randomised tests run.
LONG = int(os.environ.get("LONG", "1"))
#: Storage takes any object with this field for ciphertext.
ENCRYPTED = {"encryption": {"kind": "test"}}
PRIVATE = ".plainbucket"


def md5(data):
    return hashlib.md5(data).hexdigest()


def describe(key, data, **fields):
    return Record(key, len(data), md5(data), **fields)


def put(bucket, key, data=b"data", check=None, **fields):
    return bucket.put(describe(key, data, **fields), data, check)


def read(bucket, key, version_id=None):
    """The bytes, or None if there is no such object."""
    if (found := bucket.open(key, version_id)) is None:
        return None
    with found:
        return None if found.record.delete_marker else found.pread(found.record.size, 0)


def keys(bucket, **request):
    return [record.key for record in bucket.list_objects(**request).items]


def tag(bucket, key, version_id=None, **tags):
    return bucket.update(key, version_id, lambda record: record._replace(tags=tags))


def with_versioning(bucket, status="Enabled"):
    bucket.configure({"versioning": status})
    return bucket.reload()


def make_lock_files(store, places):
    """As in a folder that has been in use. Only keys that have theirs are published together."""
    for name, key in places:
        store.disk.locks.key(name, key).release()


def use_small_pages(patch):
    """Fold a history after a few versions, and not after dozens."""
    for name, lines in (("PAGE_LINES", 3), ("MOST_UNFOLDED", 4), ("KEPT_UNFOLDED", 3)):
        patch.setattr(history_form, name, lines)


def start_upload(bucket, key, parts=(), **fields):
    """`parts` are pairs of number and bytes, in the order of their arrival."""
    upload = Upload.create(bucket, Record(key, **fields))
    for number, data in parts:
        send_part(upload, number, data)
    return upload


def send_part(upload, number, data):
    writer = upload.start_part(number, len(data))
    try:
        writer.write(data)
    except BaseException:
        upload.drop_part(writer, number)
        raise
    return upload.finish_part(writer, Part(number, len(data), md5(data)))


def complete(upload, numbers=None, check=None):
    def choose(uploaded):
        parts = tuple(uploaded[number].part for number in numbers or uploaded)
        size, etag = sum(part.size for part in parts), multipart_etag([part.etag for part in parts])
        return upload.record._replace(size=size, etag=etag, parts=parts)

    return upload.complete(choose, check)


def folder_of(bucket):
    return Path(bucket.root.path)


def plain_files(folder):
    """What a person sees: each regular file's path and bytes."""
    found = {}
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name != PRIVATE]
        for path in (Path(parent, name) for name in names):
            if path.is_file() and not path.is_symlink():
                found[str(path.relative_to(folder))] = path.read_bytes()
    return found


def live_lines(path):
    return "".join(line for line in path.read_text().splitlines() if not line.startswith("#"))


def leftovers(root):
    """What lies in a data folder and is part of nothing."""
    found = []
    for parent, folders, names in os.walk(root):
        here = Path(parent)
        if here.parent.name == PRIVATE and here.name in ("staging", "removed"):
            found += [here / name for name in folders + names]
        elif here.name == PRIVATE:
            found += [here] if len(here.relative_to(root).parts) > 2 else []
        elif here.parent.name == "uploads":
            found += [] if "upload.json" in names else [here]
        elif PRIVATE in here.parts and "objects" in here.parts:
            history = live_lines(here / "history") if "history" in names else ""
            history += "".join(
                live_lines(here / n) for n in names if n.endswith(".page") and n in history
            )
            found += [here / name for name in names if name != "history" and name not in history]
    return found


def open_descriptors():
    return len(os.listdir("/dev/fd"))


def settle():
    """Wait until storage trusts the timestamps of what was just changed, and so caches it."""
    time.sleep(0.04)
