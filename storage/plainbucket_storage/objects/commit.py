"""The one way in which a new object comes to be: for PUT, POST, copy and multipart alike.

    stage -> record -> fsync -> (under the key's lock) check, publish -> fsync the folders

Writes that wait at the same time take each step together, which spares most of the fsyncs' cost.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from plainbucket_storage.disk.bucket_settings import BucketSettings
from plainbucket_storage.disk.root_folder import RootFolder
from plainbucket_storage.disk.staging import Staged
from plainbucket_storage.objects.bucket_trees import BucketTrees
from plainbucket_storage.objects.simple_writes import publish_simple
from plainbucket_storage.records.record import NULL_VERSION, Record
from plainbucket_storage.trees.publishing import Flush, Sealed, Superseded, seal

#: A precondition of a change. It is called under the key's lock with the version that is about to
#: be replaced or removed, and raises to refuse the change.
Check = Callable[[Record | None], None]
#: Applies a bucket's settings to a new version's record, or raises to refuse it. If they change
#: before the version is published, it is called again under the key's lock.
Bind = Callable[[Record, BucketSettings], Record]


def new_version(record: Record, versioning: str | None, now: float) -> Record:
    """A copy of the record with the time `now` and the version id that a new write gets."""
    version_id = os.urandom(16).hex() if versioning == "Enabled" else NULL_VERSION
    return record._replace(modified=round(now, 3), version_id=version_id)


class Write:
    """One object to be stored by `commit`: its record and its bytes, and afterwards the result.

    The caller has verified the bytes. Storage sets the record's time and version id, unless the
    write is `imported`: a version that was made elsewhere keeps both, and may be a delete marker.
    """

    def __init__(
        self,
        bucket: BucketTrees,
        record: Record,
        data: Staged | bytes,
        check: Check | None = None,
        bind: Bind | None = None,
        *,
        imported: bool = False,
    ) -> None:
        self._bucket = bucket
        self._record = record
        self._data = data
        self._check = check
        self._bind = bind
        self._imported = imported
        self._sealed: Sealed
        self._published = False
        self._error: Exception | None = None

    def result(self) -> Record:
        """After `commit`, return the durable record, or raise what went wrong."""
        if self._error:
            raise self._error
        return self._sealed.record

    def _seal(self, others: dict[RootFolder, Staged]) -> None:
        """Stage the bytes if they are still in memory, and give the file its record.

        `others` maps each bucket to a file that this batch has already staged in it.
        """
        self._bucket = self._bucket.identified()
        if not isinstance(self._data, Staged):
            root, content = self._bucket.root, self._data
            self._data = others[root] = root.stage(beside=others.get(root))
            self._data.write(content)
        record = self._record
        if not self._imported:
            now = self._bucket.root.disk.clock.now()
            record = new_version(record, self._bucket.settings.versioning, now)
        if self._bind:
            record = self._bind(record, self._bucket.settings)
        self._sealed = seal(self._bucket.tree, self._data, record)

    def _sync(self, outcomes: Mapping[int, int]) -> None:
        """`outcomes` has the errno of each descriptor that was synced with the batch."""
        staged = self._sealed.staged
        if (code := outcomes.get(staged.fd)) is None:
            staged.sync()
        elif code:
            raise OSError(code, os.strerror(code))

    def _publish(self, flush: Flush, replaced: list[int]) -> None:
        while not self._published:
            with suppress(Superseded), self._bucket.change(self._record.key) as (bucket, state):
                now, then = bucket.settings, self._bucket.settings
                if now is not then and now.sections != then.sections:
                    self._bucket = bucket
                    self._seal({})
                    self._sync({})
                if self._check:
                    self._check(state.find())
                state.put(self._sealed, flush)
                self._published = True
                if (old := state.take_plain()) and (fd := old.detach()) is not None:
                    replaced.append(fd)

    def _close_staged(self) -> None:
        if isinstance(self._data, Staged):
            self._data.close()


def commit(writes: Sequence[Write]) -> None:
    """Make each write durable, or leave its key as it was. Staged files are closed.

    Only when an fsync fails can a write that reports an error have taken effect.
    """

    def each(step: Callable[[Write], None]) -> None:
        for write in writes:
            if write._error is None:
                try:
                    step(write)
                except Exception as error:
                    write._error = error

    flush = Flush()
    # The files that the writes replace. To close one frees its blocks: too slow for under a lock.
    replaced: list[int] = []
    try:
        each(partial(Write._seal, others={}))
        fds = [write._sealed.staged.fd for write in writes if write._error is None]
        outcomes = writes[0]._bucket.root.disk.sync_together(fds)
        each(partial(Write._sync, outcomes=outcomes))
        _publish_together(writes, flush, replaced)
        each(partial(Write._publish, flush=flush, replaced=replaced))
        flush.run()
    except OSError as error:
        for write in writes:
            write._error = write._error or error
    finally:
        for write in writes:
            write._close_staged()
        if replaced:
            writes[0]._bucket.root.disk.close_removed(replaced)


def _publish_together(writes: Sequence[Write], flush: Flush, replaced: list[int]) -> None:
    """Offer `publish_simple` the writes with no precondition that follow no other of their key."""
    by_bucket: dict[BucketTrees, list[Write]] = defaultdict(list)
    seen = set()
    for write in writes:
        place = write._bucket.name, write._record.key
        if not (write._error or write._check or place in seen):
            by_bucket[write._bucket].append(write)
        seen.add(place)
    for bucket, alike in by_bucket.items():
        if len(alike) > 1:
            keys = publish_simple(bucket, [write._sealed for write in alike], flush, replaced)
            for write in alike:
                write._published = write._record.key in keys
