"""The batched commit, which small PUTs take, with the power cut before each of its calls."""

import errno
import itertools
import os

import pytest

from plainbucket_storage.objects.commit import Write, commit
from tests.reliability.power import Power
from tests.storage import driver
from tests.storage.disks import Disk

#: Each write's bucket, key and extra fields. The bucket "kept" has versioning, and the writes
#: to "simple" are published together.
BATCH = [
    ("bucket", "new", {}),
    ("bucket", "old", {}),
    ("bucket", "deep/er/new", {}),
    ("bucket", "no//path", driver.ENCRYPTED),
    ("kept", "old", {}),
    ("simple", "new", {}),
    ("simple", "old", {}),
]
#: What the kernel makes of the batch's descriptors.
KERNELS = {
    "real": None,
    "takes-all": lambda fds: dict.fromkeys(fds, 0),
    "takes-two": lambda fds: dict.fromkeys(fds[:2], 0),
    "fails-one": lambda fds: dict.fromkeys(fds, 0) | {fds[1]: errno.EIO},
}


def held(store, name, key):
    """The bytes of each of the key's versions, which must match their ETags."""
    bucket = store.bucket(name)
    records = [version.record for version in bucket.versions(key)]
    found = [driver.read(bucket, key, record.version_id) for record in records]
    assert [record.etag for record in records] == list(map(driver.md5, found))
    return found


@pytest.mark.skipif(not hasattr(os, "setxattr"), reason="this Python has no xattrs")
@pytest.mark.parametrize(
    ("kind", "kernel"), [*(("native", name) for name in KERNELS), ("side-files", "real")]
)
def test_each_write_is_old_or_new_and_new_once_acknowledged(monkeypatch, scratch, kind, kernel):
    disk, images, calls = Disk(kind, monkeypatch), {}, []
    store = disk.open(scratch / "data")
    driver.put(store.create_bucket("bucket"), "old", b"old")
    driver.put(store.create_bucket("kept", {"versioning": "Enabled"}), "old", b"old")
    driver.put(store.create_bucket("simple"), "old", b"old")
    driver.make_lock_files(store, [(name, key) for name, key, _ in BATCH])
    old = [held(store, name, key) for name, key, _ in BATCH]
    buckets = {name: store.bucket(name) for name, _, _ in BATCH}
    writes = [
        Write(buckets[name], driver.describe(key, key.encode(), **fields), key.encode())
        for name, key, fields in BATCH
    ]

    def cut(call):
        calls.append(call)
        # A batch leaves many inodes unsynced, and the short run tries only none and each one.
        some = None if driver.LONG > 1 or call == "acknowledged" else 12
        for image in (power.now(), *itertools.islice(power.after_a_cut(), some)):
            images[image.outline(skip=["staging"])] = image, call

    with pytest.MonkeyPatch.context() as patch, Power(store.disk.root, patch, cut) as power:
        power.together = KERNELS[kernel] or power.together
        commit(writes)
        cut("acknowledged")

    assert calls.count("fsync_together") == 1
    new = [[key.encode(), *([b"old"] if name == "kept" else [])] for name, key, _ in BATCH]
    if kernel == "fails-one":
        with pytest.raises(OSError, match="Input/output"):
            writes.pop(1).result()
        new[1] = old[1]
    assert all(write.result().size for write in writes)
    for number, (image, call) in enumerate(images.values()):
        store = disk.open(image.restore(scratch / str(number)), read_only=True)
        for (name, key, _), before, after in zip(BATCH, old, new, strict=True):
            allowed = [after] if call == "acknowledged" else [before, after]
            assert held(store, name, key) in allowed, f"{name}/{key}, before {call}"
