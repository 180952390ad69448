"""A bucket: the interface through which objects are read, written and listed.

Each method is safe to call from any thread or process. A change is durable when it returns.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from typing import Any

from plainbucket_storage import listing, room, symlinks, waiting
from plainbucket_storage.area import Area
from plainbucket_storage.bucket_settings import (
    SETTINGS,
    BucketSettings,
    encode_settings,
    read_settings,
)
from plainbucket_storage.commit import Check, Write, commit, new_version
from plainbucket_storage.errors import Damaged, NoSuchBucket, StorageError
from plainbucket_storage.hidden import HiddenTree
from plainbucket_storage.home import Home, Version
from plainbucket_storage.listing import Page
from plainbucket_storage.names import PRIVATE, plain_path
from plainbucket_storage.open_object import OpenObject
from plainbucket_storage.plain import OpenFolders, PlainTree
from plainbucket_storage.publishing import Flush
from plainbucket_storage.record import Record
from plainbucket_storage.records import Records
from plainbucket_storage.staging import Staged
from plainbucket_storage.walker import Span


class Bucket:
    """`settings` are as they were when the bucket was looked up."""

    def __init__(self, area: Area, settings: BucketSettings) -> None:
        self.area = area
        self.name = area.bucket
        self.settings = settings
        versioned = settings.versioning is not None
        self.tree = PlainTree(area, Records(area, versioned=versioned))
        self.hidden = HiddenTree(area, versioned=versioned)

    def reload(self) -> "Bucket":
        """The bucket with its settings as they are now."""
        settings = read_settings(self.area)
        return self if settings is self.settings else Bucket(self.area, settings)

    def configure(
        self, change: Callable[[BucketSettings], Mapping[str, Any]] | Mapping[str, Any]
    ) -> None:
        """Set some sections of the settings; None removes one.

        A function is called with the latest settings while no one else can change them.
        """
        self.area.require_writable()
        with self.area.disk.locks.settings(self.name):
            settings = self._reload_undamaged().settings
            sections = {**settings.sections, **(change(settings) if callable(change) else change)}
            kept = {name: value for name, value in sections.items() if value is not None}
            self.area.write((), SETTINGS, encode_settings(kept))

    def open(
        self, key: str, version_id: str | None = None, folders: OpenFolders | None = None
    ) -> OpenObject | None:
        """One version, or the current one. It may be a delete marker. The caller closes it."""
        if version_id is None:
            if found := self.tree.open(key, folders):
                return found
            if not self.hidden.exists():
                return None
        missing = None
        while True:
            with self._look(key) as home:
                record = home.find(version_id)
                if (found := home.open(version_id)) or record is None:
                    return found
            if record == missing:
                return OpenObject(record)  # Its file is lost, not just moved by a writer.
            missing = record

    def find(self, key: str, version_id: str | None = None) -> Record | None:
        with self._look(key) as home:
            return home.find(version_id)

    def versions(self, key: str) -> list[Version]:
        with self._look(key) as home:
            return home.versions()

    def list_objects(
        self, prefix: str = "", delimiter: str = "", after: str = "", limit: int = 1000
    ) -> Page[Record]:
        span = Span(prefix, after, delimiter)
        with closing(listing.objects(self, span)) as entries:
            return listing.paginate(entries, span, limit)

    def list_versions(
        self,
        prefix: str = "",
        delimiter: str = "",
        after: str = "",
        after_version: str = "",
        limit: int = 1000,
    ) -> Page[Version]:
        span = Span(prefix, after, delimiter)
        resume = (after, after_version) if after_version else None
        with closing(listing.versions(self, span, resume)) as entries:
            return listing.paginate(entries, span, limit)

    def stage(self) -> Staged:
        """An empty file to fill and `put`. Closing it throws it away."""
        return self.area.stage()

    def put(self, record: Record, data: Staged | bytes, check: Check | None = None) -> Record:
        """Make this the key's current object. The caller has verified it, and set size and ETag."""
        write = Write(self, record, data, check)
        commit([write])
        return write.result()

    def delete(
        self,
        key: str,
        version_id: str | None = None,
        check: Check | None = None,
        *,
        owner: str | None = None,
        flush: Flush | None = None,
    ) -> Record | None:
        """Delete as S3 does, and return the version that went or the delete marker that came.

        `owner` is the marker's. With a `flush`, the change is durable only once that has run.
        """
        pending = flush or Flush()
        with self.change(key) as (bucket, home):
            record = home.find(version_id)
            if check:
                check(record)
            if version_id is None and (versioning := bucket.settings.versioning):
                record = new_version(Record(key, delete_marker=True, owner=owner), versioning)
                home.put_delete_marker(record)
            elif record:
                home.remove(record.version_id, pending)
            else:
                home.settle(pending)
        if flush is None:
            pending.run()
        return record

    def update(
        self, key: str, version_id: str | None, change: Callable[[Record], Record]
    ) -> Record | None:
        """Change a version's tags, grants or lock. None if there is no such object."""
        with self.change(key) as (_, home):
            record = home.find(version_id)
            if record is None or record.delete_marker:
                return None
            changed = change(record)
            if record.damaged:
                # It may be a newer release's, and what it said cannot be carried over.
                raise Damaged(f"the record of {key!r} is unreadable: upload the object again")
            home.update(changed)
            return changed

    def tidy(self, key: str) -> None:
        with self.change(key) as (_, home):
            home.try_to_tidy()

    @contextmanager
    def change(self, key: str) -> Iterator[tuple["Bucket", Home]]:
        """Hold the key's lock, with the bucket and the key as they are now."""
        self.area.require_writable()
        disk = self.area.disk
        if disk.options.follow_symlinks and plain_path(key):
            symlinks.refuse_write_through(self.area, key)
        home = None
        try:
            with disk.locks.bucket(self.name), disk.locks.key(self.name, key):
                bucket = self._reload_undamaged()
                with Home(bucket.tree, bucket.hidden, key, locked=True) as home:
                    try:
                        yield bucket, home
                    except OSError:
                        with suppress(OSError):
                            bucket.hidden.sync(key)
                            home.try_to_tidy()
                        raise
        finally:
            if home and home.vacated:
                # This changes what no key holds, so its failure is not the request's.
                with suppress(OSError, StorageError):
                    self._vacate(key)

    def require_same(self, now: BucketSettings) -> None:
        """A request was allowed in this bucket, not in another account's of the same name."""
        if now.owner != self.settings.owner and not (now.damaged or self.settings.damaged):
            raise NoSuchBucket(self.name)

    def _vacate(self, key: str) -> None:
        """Prune the key's empty folders, and let hidden keys take the room."""
        for path in (key, *room.prune(self.tree, key)):
            for waiter in waiting.take(self.area, path):
                self.tidy(waiter)

    def _look(self, key: str) -> Home:
        return Home(self.tree, self.hidden, key, locked=False)

    def _reload_undamaged(self) -> "Bucket":
        """Without its settings, a write could destroy what versioning or a lock should keep."""
        bucket = self.reload()
        self.require_same(bucket.settings)
        if bucket.settings.damaged:
            raise Damaged(f"{self.name}/{PRIVATE}/{SETTINGS} is damaged: repair or remove it")
        return bucket
