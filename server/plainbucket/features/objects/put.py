"""PutObject, and the write path that form uploads share with it."""

from collections.abc import AsyncIterator

from plainbucket.core import body
from plainbucket.core.call import Call
from plainbucket.core.objects import quota
from plainbucket.core.objects.new_object import (
    bind_settings,
    new_object,
    write_condition,
    written_headers,
)
from plainbucket.core.objects.transfer import Sink, etag_of
from plainbucket.core.operation import MAX_UPLOAD, Body, Target
from plainbucket.core.payload import Digests, Payload
from plainbucket.core.response import Response
from plainbucket.core.table import operation
from plainbucket.protocol import object_lock
from plainbucket.protocol.checksums import DEFAULT_CHECKSUM
from plainbucket.protocol.errors import S3Error
from plainbucket.protocol.headers import object_headers
from plainbucket_storage import Record, Write

_SNOWBALL = "x-amz-meta-snowball-auto-extract"


@operation(
    "PutObject", "PUT", Target.OBJECT, "s3:PutObject", body=Body.STREAM, body_limit=MAX_UPLOAD
)
async def put_object(call: Call) -> Response:
    payload = Payload(call.request, call.authentication, default_algorithm=DEFAULT_CHECKSUM)
    body.upload_length(payload)
    # Without TLS, MinIO's clients sign the body in place of sending its MD5.
    is_verified = payload.has_digest or (
        payload.is_signed and not call.service.settings.like.retention_needs_digest
    )
    if not is_verified and object_lock.retains(call.request.headers, call.bucket.settings):
        raise S3Error(
            "InvalidRequest",
            "Content-MD5 OR x-amz-checksum- HTTP header is required for Put Object requests with "
            "Object Lock parameters",
        )
    if _SNOWBALL in call.request.headers and _is_snowball(call):
        from plainbucket.features.objects.snowball import extract

        return await extract(call, payload, store_object)
    record = await store_object(call, payload, call.chunks())
    await call.emit("ObjectCreated:Put", record)
    return Response(200, stored_headers(call, record))


def _is_snowball(call: Call) -> bool:
    asked = call.request.headers[_SNOWBALL].lower() == "true"
    return asked and not call.service.settings.like.lacks_minio_extensions


def stored_headers(call: Call, record: Record) -> dict[str, str]:
    """Return the response headers for an object that has just been stored."""
    return {
        "ETag": f'"{record.etag}"',
        **object_headers.checksum_headers(record.checksum),
        **written_headers(call, record),
    }


async def store_object(call: Call, payload: Payload, chunks: AsyncIterator[bytes]) -> Record:
    """Store `chunks` as the object at the request's key, and return its record.

    The metadata comes from the request's headers. The body's length need not be declared.
    """
    service, bucket = call.service, call.bucket
    record, cipher = await new_object(call)
    check = write_condition(call)

    def described(size: int, digests: Digests) -> Record:
        return record._replace(size=size, etag=etag_of(digests, cipher), checksum=digests.checksum)

    is_small = payload.length is not None and payload.length <= body.SMALL_BODY
    if quota.QUOTA in bucket.settings.sections:
        if not is_small:
            await service.write(quota.check_room, service, bucket, record.key, payload.length or 0)
    elif is_small and cipher is None:
        data, digests = await body.read_whole(payload, chunks, body.SMALL_BODY)
        write = Write(bucket, described(len(data), digests), data, check, bind_settings)
        return await service.committer.commit(write)

    if check:
        check(await service.read(bucket.find, record.key))  # Spare the upload if it cannot win.
    staged = await service.write(bucket.stage)
    try:
        sink = Sink(staged, cipher)
        digests = await body.stream_into(call, payload, chunks, sink.write, staged.sync)
    except BaseException:
        await service.write(staged.close)
        raise

    def commit() -> Record:
        with staged:
            sink.finish()
            with quota.room(service, bucket) as charge:
                charge(record.key, sink.size)
                return bucket.put(described(sink.size, digests), staged, check, bind_settings)

    return await service.write(commit)
