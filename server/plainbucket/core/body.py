"""Reading a request's body, into memory or as a stream.

Nothing here returns until the body's declared length, digests and signatures have been checked.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence

from plainbucket.core.call import Call
from plainbucket.core.operation import MAX_UPLOAD, Body, Operation
from plainbucket.core.payload import Digests, Payload
from plainbucket.core.service import finished
from plainbucket.protocol.errors import S3Error

#: An upload up to this size is held in memory, and is committed in a batch with others.
SMALL_BODY = 128 << 10
#: A stream is synced on its way whenever this much is new, and no sync is running.
_SYNC_STEP = 2 << 20

Piece = bytes | memoryview


async def read_document(call: Call, operation: Operation) -> bytes:
    """Read and verify the body of an operation that takes a document, such as XML or a policy."""
    own_checksums = operation.body is not Body.PART_LIST
    payload = Payload(call.request, call.authentication, checksum_headers=own_checksums)
    needs_digest = (
        operation.body is Body.DIGESTED and not call.service.settings.like.needs_no_digests
    )
    if needs_digest and not payload.has_digest:
        raise S3Error(
            "InvalidRequest",
            "Missing required header for this request: Content-MD5 or x-amz-checksum-*",
        )
    return (await read_whole(payload, call.chunks(), operation.body_limit))[0]


async def read_whole(
    payload: Payload, chunks: AsyncIterator[bytes], limit: int
) -> tuple[bytes, Digests]:
    """Read a body of at most `limit` bytes into memory, and return it with its digests."""
    pieces: list[Piece] = []
    size = payload.length or 0
    if size <= limit:
        size = 0
        async for chunk in chunks:
            decoded = payload.decode(chunk)
            pieces += decoded
            if (size := size + sum(map(len, decoded))) > limit:
                break
    if size > limit:
        raise S3Error("MaxMessageLengthExceeded", MaxMessageLengthBytes=limit)
    data = b"".join(pieces)
    payload.hash_md5(data)
    payload.hash_rest(data)
    return data, payload.finish()


def upload_length(payload: Payload) -> int:
    """The declared length of an object or a part."""
    if payload.length is None:
        raise S3Error("MissingContentLength")
    check_upload_size(payload.length)
    return payload.length


def check_upload_size(size: int) -> None:
    if size > MAX_UPLOAD:
        raise S3Error("EntityTooLarge", ProposedSize=size, MaxSizeAllowed=MAX_UPLOAD)


async def stream_into(
    call: Call,
    payload: Payload,
    chunks: AsyncIterator[bytes],
    write: Callable[[Piece], None],
    sync: Callable[[], None] | None = None,
) -> Digests:
    """Pass a body to `write` piece by piece, verify it, and return its digests.

    One thread computes the MD5, and another the other hashes and the write, while more arrives. A
    third calls `sync` now and then, so that the disk has little left to do when the body ends.
    """

    def hash_md5(pieces: Sequence[Piece]) -> None:
        for piece in pieces:
            payload.hash_md5(piece)

    def hash_and_write(pieces: Sequence[Piece]) -> None:
        for piece in pieces:
            payload.hash_rest(piece)
            write(piece)

    service, size, synced = call.service, 0, 0
    if not service.settings.fsync or service.store.remote:
        sync = None
    working: list[asyncio.Future[None]] = []
    # The kernel reports a failed write to one sync alone, so each must be awaited.
    syncing: list[asyncio.Future[None]] = []
    try:
        async for chunk in chunks:
            pieces, written = payload.decode(chunk), size
            check_upload_size(size := size + sum(map(len, pieces)))
            await _finish(working)
            if sync and written - synced >= _SYNC_STEP and all(job.done() for job in syncing):
                await _finish(syncing)
                if job := service.start_optional(sync):
                    syncing.append(job)
                    synced = written
            working += service.start(hash_and_write, pieces), service.start(hash_md5, pieces)
        await _finish(working)
        await _finish(syncing)
    finally:
        if working or syncing:
            await finished(asyncio.gather(*working, *syncing, return_exceptions=True))
    return payload.finish()


async def _finish(jobs: list[asyncio.Future[None]]) -> None:
    """Wait for each job and take it off the list, until one of them raises."""
    while jobs:
        await finished(jobs.pop())
