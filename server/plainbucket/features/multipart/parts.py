"""Starting a multipart upload, sending its parts, and aborting it."""

from collections.abc import Awaitable, Callable

from plainbucket.core import body
from plainbucket.core.call import Call
from plainbucket.core.keep_alive import patiently
from plainbucket.core.objects import quota, transfer
from plainbucket.core.objects.copy_source import HEADER, open_source
from plainbucket.core.objects.new_object import new_object
from plainbucket.core.operation import MAX_UPLOAD, Body, Target
from plainbucket.core.payload import Digests, Payload
from plainbucket.core.response import Response, xml_response
from plainbucket.core.table import operation
from plainbucket.encryption import sse
from plainbucket.encryption.sse import Cipher
from plainbucket.protocol import checksums, xml
from plainbucket.protocol.checksums import DEFAULT_CHECKSUM, part_checksum_xml
from plainbucket.protocol.dates import iso_date, parse_http_date
from plainbucket.protocol.errors import S3Error
from plainbucket.protocol.headers import conditions
from plainbucket.protocol.headers.ranges import parse_copy_range
from plainbucket.protocol.part_list import parse_part_number
from plainbucket_storage import Checksum, NoSuchUpload, Part, Upload, UploadedPart

_IF_INITIATED = "x-amz-if-match-initiated-time"


async def find_upload(call: Call) -> Upload:
    request = call.request
    return await call.service.read(Upload.find, call.bucket, request.key, request.query["uploadId"])


@operation("CreateMultipartUpload", "POST", Target.OBJECT, "s3:PutObject", query="uploads")
async def create_multipart_upload(call: Call) -> Response:
    record, _ = await new_object(call)
    headers = sse.response_headers(record)
    if chosen := checksums.upload_checksum(call.request.headers):
        algorithm, kind = chosen
        record = record._replace(checksum=Checksum(algorithm, "", kind))
        headers |= {"x-amz-checksum-algorithm": algorithm, "x-amz-checksum-type": kind}
    upload = await call.service.write(Upload.create, call.bucket, record)
    headers |= call.service.hooks.upload_headers(call.bucket.settings, upload.record)
    fields = xml.fields(Bucket=call.bucket.name, Key=record.key, UploadId=upload.id)
    return xml_response("InitiateMultipartUploadResult", fields, headers=headers)


@operation(
    "UploadPart",
    "PUT",
    Target.OBJECT,
    "s3:PutObject",
    query="uploadId",
    body=Body.STREAM,
    body_limit=MAX_UPLOAD,
)
async def upload_part(call: Call) -> Response:
    number = parse_part_number(call.request.query.get("partNumber"))
    upload = await find_upload(call)
    cipher = await transfer.unlock(call, upload.record)
    chosen = upload.record.checksum
    payload = Payload(call.request, call.authentication, algorithm=chosen and chosen.algorithm)
    headers = sse.response_headers(upload.record)

    async def fill(sink: transfer.Sink) -> Digests:
        # An upload that chose no algorithm gets the default, whichever its parts are sent with.
        default = checksums.new(DEFAULT_CHECKSUM)

        def write(piece: body.Piece) -> None:
            if chosen is None:
                default.update(piece)
            sink.write(piece)

        md5, sent = await body.stream_into(call, payload, call.chunks(), write, sink.writer.sync)
        if sent:
            headers[checksums.header_name(sent.algorithm)] = sent.value
        if chosen:
            return Digests(md5, sent)
        return Digests(md5, Checksum(DEFAULT_CHECKSUM, checksums.encode(default.digest())))

    uploaded = await _store_part(call, upload, number, body.upload_length(payload), cipher, fill)
    return Response(200, {"ETag": f'"{uploaded.part.etag}"', **headers})


@operation("UploadPartCopy", "PUT", Target.OBJECT, "s3:PutObject", query="uploadId", header=HEADER)
async def upload_part_copy(call: Call) -> Response:
    number = parse_part_number(call.request.query.get("partNumber"))
    upload = await find_upload(call)
    cipher = await transfer.unlock(call, upload.record)
    source = await open_source(call)
    wanted = parse_copy_range(
        call.request.headers.get(f"{HEADER}-range"), source.object.record.size
    )
    size = wanted.stop - wanted.start
    body.check_upload_size(size)
    chosen = upload.record.checksum
    algorithm = chosen.algorithm if chosen else DEFAULT_CHECKSUM

    def fill(sink: transfer.Sink) -> Awaitable[Digests]:
        copy = transfer.copy_into
        return call.service.write(copy, sink, source.object, source.cipher, wanted, algorithm)

    async def answer() -> Response:
        uploaded = await _store_part(call, upload, number, size, cipher, fill)
        return xml_response(
            "CopyPartResult",
            xml.fields(LastModified=iso_date(uploaded.modified), ETag=f'"{uploaded.part.etag}"'),
            part_checksum_xml(uploaded.part, chosen),
            headers=sse.response_headers(upload.record)
            | source.headers(call.service.settings.like),
        )

    return await patiently(call, answer())


@operation(
    "AbortMultipartUpload", "DELETE", Target.OBJECT, "s3:AbortMultipartUpload", query="uploadId"
)
async def abort_multipart_upload(call: Call) -> Response:
    if call.service.settings.like.refuses_size_and_time_conditions:
        conditions.refuse_size_and_time_conditions(call.request.headers, _IF_INITIATED)
    try:
        upload = await find_upload(call)
    except NoSuchUpload:
        if call.service.settings.like.aborts_absent_uploads:
            return Response(204)
        raise
    expected = call.request.headers.get(_IF_INITIATED)
    if expected is not None and parse_http_date(expected) != int(upload.record.modified):
        raise S3Error("PreconditionFailed", Condition=_IF_INITIATED)
    await call.service.write(upload.abort)
    await call.emit("MultipartUpload:Aborted", upload.record)
    return Response(204)


async def _store_part(
    call: Call,
    upload: Upload,
    number: int,
    size: int,
    cipher: Cipher | None,
    fill: Callable[[transfer.Sink], Awaitable[Digests]],
) -> UploadedPart:
    service = call.service
    if quota.QUOTA in call.bucket.settings.sections:
        await service.write(quota.check_room, service, call.bucket, upload.record.key, size)
    writer = await service.write(
        upload.start_part, number, cipher.stored_size(size) if cipher else size
    )
    try:
        sink = transfer.Sink(writer, cipher, number)
        digests = await fill(sink)
        if cipher:
            await service.write(sink.finish)
    except BaseException:
        await service.write(upload.drop_part, writer, number)
        raise
    checksum = digests.checksum.value if digests.checksum else None
    part = Part(number, size, transfer.etag_of(digests, cipher), checksum)
    uploaded = await service.write(upload.finish_part, writer, part)
    event = f"MultipartUpload:Part{'Copied' if call.copied_from else 'Uploaded'}"
    await call.emit(event, upload.record._replace(size=size, etag=part.etag))
    return uploaded
