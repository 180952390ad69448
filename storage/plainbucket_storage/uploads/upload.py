"""Multipart uploads. Each is a folder with its record, a table of parts and one sparse file."""

import fcntl
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from typing import Self

from plainbucket_storage.base.clock import true_time_ns
from plainbucket_storage.base.errors import Damaged, NoSuchUpload
from plainbucket_storage.base.report import report
from plainbucket_storage.buckets.bucket import Bucket
from plainbucket_storage.disk import staging
from plainbucket_storage.disk.staging import Appender, Staged, random_name
from plainbucket_storage.filesystem import fs
from plainbucket_storage.filesystem.folder import Folder
from plainbucket_storage.objects.commit import Bind, Check
from plainbucket_storage.objects.listing import Page, paginate
from plainbucket_storage.records.codec import decode, encode
from plainbucket_storage.records.record import Part, Record
from plainbucket_storage.trees.publishing import Flush
from plainbucket_storage.trees.walker import Span
from plainbucket_storage.uploads.assembly import SPARSE_FILE, assemble
from plainbucket_storage.uploads.index import UPLOADS, in_span, ordered_uploads
from plainbucket_storage.uploads.part_table import PartTable, Row, UploadedPart
from plainbucket_storage.uploads.slots import Slot, take_slot

_RECORD = "upload.json"
_TABLE = "parts"
_UPLOAD_ID = re.compile(r"[0-9a-f]{40}")


class Upload:
    """A multipart upload in progress.

    `record` describes the future object, without its size and ETag. Its time is the upload's start.
    """

    def __init__(
        self, bucket: Bucket, upload_id: str, record: Record, replaces: str | None = None
    ) -> None:
        self.bucket = bucket
        self.id = upload_id
        self.record = record
        #: The ETag of the object that the key had at the start, if it had one.
        self.replaces = replaces
        self._disk = bucket.root.disk

    @classmethod
    def create(cls, bucket: Bucket, record: Record) -> Self:
        root = bucket.root
        root.require_writable()
        # An id starts with the time, so that one key's uploads sort in the order of their start.
        upload_id = f"{true_time_ns():016x}{random_name()}"
        record = record._replace(modified=root.disk.clock.now(), upload_id=upload_id)
        current = bucket.find(record.key)
        extra = {"replaces": current.etag} if current and not current.delete_marker else {}
        with root.disk.locks.bucket(bucket.name):
            bucket.require_same(bucket.reload().settings)
            with root.make_private(UPLOADS, upload_id) as folder:
                for name in (_TABLE, SPARSE_FILE):
                    os.close(fs.create(folder.fd, name))
                root.write_into(folder, _RECORD, encode(record, **extra))
        return cls(bucket, upload_id, record, **extra)

    @classmethod
    def find(cls, bucket: Bucket, key: str, upload_id: str) -> Self:
        """Look an upload up, or raise NoSuchUpload.

        An id works only for the key it was made for.
        """
        upload = cls._read(bucket, upload_id)
        if upload is None or upload.record.key != key:
            raise NoSuchUpload(upload_id)
        return upload

    @classmethod
    def key_of(cls, bucket: Bucket, upload_id: str) -> str | None:
        """The key of the upload with this id, or None if there is no such upload."""
        upload = cls._read(bucket, upload_id)
        return upload.record.key if upload else None

    @classmethod
    def all(cls, bucket: Bucket) -> list[Self]:
        """The bucket's uploads, in order of key, then of age."""
        order = ordered_uploads(bucket.root, partial(cls.key_of, bucket))
        return list(filter(None, (cls._read(bucket, upload_id) for _, upload_id in order)))

    @classmethod
    def page(
        cls, bucket: Bucket, prefix: str, delimiter: str, after: str, after_id: str, limit: int
    ) -> Page[Self]:
        """The uploads that follow the key `after`, and that key's own which follow `after_id`."""
        order = ordered_uploads(bucket.root, partial(cls.key_of, bucket))
        span = Span(prefix, after, delimiter)
        found = (cls._read(bucket, one) for one in in_span(order, span, after, after_id))
        return paginate(((one.record.key, one) for one in found if one), span, limit)

    @classmethod
    def _read(cls, bucket: Bucket, upload_id: str) -> Self | None:
        if not _UPLOAD_ID.fullmatch(upload_id):
            return None
        try:
            found = bucket.root.read_private((UPLOADS, upload_id), _RECORD, decode)
        except Damaged:
            report(f"the record of upload {upload_id} in {bucket.name} is damaged")
            return None
        return cls(bucket, upload_id, found[0], found[1].get("replaces")) if found else None

    def parts(self) -> dict[int, UploadedPart]:
        with self._locked(writing=False) as (_, table):
            return table.parts()

    def start_part(self, number: int, length: int) -> Appender:
        """Return a writer for a part's `length` stored bytes.

        The caller fills it, and then passes it to `finish_part` or `drop_part`.
        """
        with self._locked() as (folder, table):
            return take_slot(self._disk, folder, table, number, length) or self.bucket.stage()

    def finish_part(self, writer: Appender, part: Part) -> UploadedPart:
        """Make verified bytes this part, in place of any earlier upload of it."""
        if isinstance(writer, Staged):
            writer = self._move_to_slot(writer, part.number)
        try:
            writer.sync()
        except OSError:
            self.drop_part(writer, part.number)
            raise
        try:
            with self._locked() as (folder, table):
                file = None
                if isinstance(writer, Staged):
                    file = f"{part.number}.{random_name()}"
                    writer.move(folder, file)
                    self._disk.sync(folder.fd)
                uploaded = UploadedPart(
                    part, self._disk.clock.now(), file, writer.offset, writer.size
                )
                old = table.row(part.number)
                table.set_row(part.number, Row(old.slot_taken, uploaded))
                self._disk.sync(table.fd)
                if old.uploaded and old.uploaded.file:
                    with suppress(OSError):  # It goes with the upload.
                        folder.unlink(old.uploaded.file)
                return uploaded
        finally:
            writer.close()

    def drop_part(self, writer: Appender, number: int) -> None:
        """Give up on a part. Its slot is free again, so that the resend needs no copying."""
        if not isinstance(writer, Slot):
            writer.close()
            return
        with suppress(OSError, NoSuchUpload, Damaged):
            try:
                fs.release_space(writer.fd, writer.offset, writer.length)
            finally:
                writer.close()
            with self._locked() as (_, table):
                table.set_row(number, Row(False, table.row(number).uploaded))

    def complete(
        self,
        describe: Callable[[Mapping[int, UploadedPart]], Record],
        check: Check | None = None,
        bind: Bind | None = None,
    ) -> Record:
        """Join the parts into an object, publish it, and end the upload.

        `describe` is given the parts that have arrived, and returns the object's record, which
        names the parts to use. If anything refuses or fails, the upload is as usable as before.
        """
        with self._locked() as (folder, table):
            if self._end_if_completed(folder):
                raise NoSuchUpload(self.id)
            uploaded = table.parts()
            record = describe(uploaded)
            if check:
                check(self.bucket.find(record.key))
            chosen = [uploaded[part.number] for part in record.parts]
            with assemble(self.bucket.root, folder, chosen, uploaded) as staged:
                record = self.bucket.put(record, staged, check, bind)
            with suppress(OSError):  # The object is durable, and `tidy` can end the upload.
                self._remove(folder)
            return record

    def abort(self) -> None:
        with self._locked() as (folder, _):
            self._remove(folder)

    def tidy(self) -> None:
        """Remove the upload if an interrupted completion has already published its object."""
        with suppress(NoSuchUpload), self._locked() as (folder, _):
            self._end_if_completed(folder)

    def _end_if_completed(self, folder: Folder) -> bool:
        """Finish an earlier completion that was cut off after it had published the object."""
        key = self.record.key
        if completed_by(self.bucket, key, self.id) is None:
            return False
        # It may not have got as far as syncing, and the parts must outlive that.
        flush = Flush()
        with self.bucket.change(key) as (_, state):
            state.settle(flush)
        flush.run()
        self._remove(folder)
        return True

    def _move_to_slot(self, staged: Staged, number: int) -> Appender:
        """Copy a staged part to its slot if the stride became known while it arrived.

        That spares completion the copy.
        """
        with ExitStack() as undo:
            undo.enter_context(staged)
            with self._locked() as (folder, table):
                slot = table.stride() and take_slot(self._disk, folder, table, number, staged.size)
            if not slot:
                undo.pop_all()
                return staged
            try:
                slot.append_from(staged.fd, 0, staged.size)
            except BaseException:
                self.drop_part(slot, number)
                raise
            return slot

    @contextmanager
    def _locked(self, *, writing: bool = True) -> Iterator[tuple[Folder, PartTable]]:
        if writing:
            self.bucket.root.require_writable()
        if (folder := self.bucket.root.find_private(UPLOADS, self.id)) is None:
            raise NoSuchUpload(self.id)
        with folder:
            if (fd := folder.open(_TABLE, os.O_RDWR if writing else os.O_RDONLY)) is None:
                raise NoSuchUpload(self.id)
            with self._hold_table(fd, writing=writing):
                if folder.stat(_RECORD) is None:
                    raise NoSuchUpload(self.id)
                self._disk.forget_pages(fd)
                try:
                    yield folder, PartTable(fd)
                except (OSError, Damaged):
                    # Deleting the bucket takes its uploads along, without waiting for them.
                    if not self.bucket.root.has_private(UPLOADS, self.id):
                        raise NoSuchUpload(self.id) from None
                    raise

    def _hold_table(self, fd: int, *, writing: bool) -> AbstractContextManager[object]:
        # A read-only store has not tried the folder's locks, and must be served without them.
        if self._disk.options.read_only:
            with suppress(OSError):
                fcntl.flock(fd, fcntl.LOCK_SH)
            return open(fd, "rb", buffering=0)
        return self._disk.locks.hold(fd, fcntl.LOCK_EX if writing else fcntl.LOCK_SH)

    def _remove(self, folder: Folder) -> None:
        # Not the sparse file: an abort has given its space back by the time it answers.
        with self._disk.freeing_later(folder, ".", _RECORD, _TABLE):
            # The upload ends with its record. The sweep gets whatever a crash leaves after that.
            folder.unlink(_RECORD)
            self._disk.sync(folder.fd)
            with suppress(OSError):
                if uploads := self.bucket.root.find_private(UPLOADS):
                    with uploads:
                        uploads.remove_tree(self.id)


def completed_by(bucket: Bucket, key: str, upload_id: str) -> Record | None:
    """The version that an upload became, which lets a repeated completion give the same answer."""
    return bucket.completed_by(key, upload_id)


def sweep_uploads(bucket: Bucket) -> None:
    """Remove the folders of uploads that were cut off while they were being made or removed."""
    if (folder := bucket.root.find_private(UPLOADS)) is None:
        return
    with folder:
        for name in filter(_UPLOAD_ID.fullmatch, folder.names()):
            stat = folder.stat(name)
            is_old = stat is not None and true_time_ns() / 1e9 - stat.st_ctime > staging.GRACE
            if is_old and not folder.has(f"{name}/{_RECORD}"):
                folder.remove_tree(name)
