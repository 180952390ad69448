"""The request pipeline, which every S3 request goes through.

Its steps are: name the operation, authenticate, authorize, check the body, handle, render.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import aclosing

from starlette.types import Message, Send

from plainbucket.access.authorizer import authorize
from plainbucket.access.bucket_rules import PAYER_HEADER, must_pay
from plainbucket.auth.authenticate import authenticate
from plainbucket.core import cross_origin, regions
from plainbucket.core.body import read_document
from plainbucket.core.call import (
    CHECK_INTERVAL,
    Call,
    Handler,
    check_key,
    check_version_id,
    host_id,
)
from plainbucket.core.expiry import check_presigned_age
from plainbucket.core.failures import as_s3_error, error_response
from plainbucket.core.minio import leniency
from plainbucket.core.operation import Body, Operation, Target
from plainbucket.core.response import Response, Stream
from plainbucket.core.table import route
from plainbucket_storage import BucketSettings, SharedLookups

#: `serve`, or something that wraps it.
Serve = Callable[[Call, Handler, Send], Awaitable[None]]

_NO_DOCUMENT = (Body.NONE, Body.STREAM)


def _keep_in_step() -> Awaitable[None]:
    """Let the other requests that arrived with this one take the step that it has just taken.

    One step's code fits in the processor's caches, and a whole request's does not.
    """
    return asyncio.sleep(0)


async def serve(call: Call, respond: Handler, send: Send, *, wraps_s3: bool = False) -> None:
    """Send `respond`'s answer or its error, close what it opened, and tell the observers.

    `wraps_s3` says that `respond` stands in for `respond_to_s3`, so its answers get CORS headers
    too.
    """
    try:
        try:
            response = await respond(call)
        except Exception as error:
            response = error_response(call, error)
            if call.operation and call.operation.tells_region:
                response.headers |= await regions.refusal_headers(call)
        if "origin" in call.request.headers and (wraps_s3 or respond is respond_to_s3):
            response.headers |= await cross_origin.response_headers(call)
        await _keep_in_step()
        await _deliver(call, response, send)
    finally:
        for found in call.opened:
            if call.service.store.remote:
                call.service.start(found.close)
            else:
                found.close()
        for observer in call.service.hooks.observers:
            observer(call)


async def respond_to_s3(call: Call) -> Response:
    """Work out which bucket, key and operation an S3 request names, and perform the operation."""
    call.request.locate(call.service.settings.domains)
    call.operation = route(call.request)
    if call.request.method == "POST":
        await cross_origin.guard_default_keys(call)
    return await perform(call, call.operation)


async def perform(call: Call, operation: Operation) -> Response:
    """Authenticate, authorize, read the body and run the handler of a known operation.

    The console's requests join the pipeline here.
    """
    call.operation = operation
    service = call.service
    if call.arrived is None or service.store.remote:
        operation = await service.read(_identify_and_admit, call, operation)
    else:
        operation = _identify(call, operation)
        await _keep_in_step()
        if service.lookups.join(call.arrived):
            asyncio.get_running_loop().call_soon(service.lookups.end)
        _admit(call, operation, service.lookups)
        await _keep_in_step()
    if operation.body not in _NO_DOCUMENT:
        call.document = await read_document(call, operation)
    response = await operation.handler(call)
    if PAYER_HEADER in call.request.headers and _is_charged(call):
        response.headers["x-amz-request-charged"] = "requester"
    return response


def _is_charged(call: Call) -> bool:
    bucket = call.found_bucket
    return bucket is not None and must_pay(call.identity, bucket.settings)


def _identify_and_admit(call: Call, operation: Operation) -> Operation:
    """Identify and then admit, with no pause between, and with lookups of the request's own."""
    operation, lookups = _identify(call, operation), SharedLookups(call.service.store)
    try:
        _admit(call, operation, lookups if operation.needs_object else None)
    finally:
        lookups.end()
    return operation


def _identify(call: Call, operation: Operation) -> Operation:
    """Find out who is asking, and return the operation, which a presigned URL's headers may change.

    It may read the disk.
    """
    if not operation.signed or call.console:
        return operation
    request, service, settings = call.request, call.service, call.service.settings
    # Clients ask these two in order to learn the region, so they cannot know it yet.
    any_region = operation.target is Target.SERVICE or operation.query == "location"
    region = None if any_region else settings.region
    unsigned = leniency.take_unsigned(request) if settings.like.takes_unsigned_headers else None
    call.authentication = authenticate(
        request, service.accounts.find, region, call.started, host_aliases=settings.host_aliases
    )
    if unsigned:
        request.headers = unsigned | request.headers
    if call.authentication.location == "REST-QUERY-STRING":
        if service.clock.ahead:
            check_presigned_age(call)
        call.operation = operation = route(request)
    return operation


def _admit(call: Call, operation: Operation, lookups: SharedLookups | None) -> None:
    """Find the bucket and the object, and refuse a caller with no right. It reads the disk."""
    request, service, like = call.request, call.service, call.service.settings.like
    if operation.needs_bucket and operation.target is not Target.SERVICE:
        call.found_bucket = (lookups or service.store).bucket(request.bucket)
        check_key(request.key)
    leniency.rewrite(call, operation)
    if like.checks_regions:
        regions.check_signing_region(call, operation)
    action = operation.permission
    if not operation.needs_bucket:
        if action:
            new = BucketSettings(request.bucket, {})
            authorize(call.authentication, request, action, new, like=like)
        return
    conditions = None
    if operation.version_permission and "versionId" in request.query:
        call.version_id = check_version_id(request.query["versionId"])
        action, conditions = operation.version_permission, {"s3:VersionId": call.version_id or ""}
    if action and operation.needs_object:
        call.object = call.open_object(call.bucket, request.key, call.version_id, action, lookups)
        call.record = call.object.record
    elif action:
        call.authorize(action, conditions=conditions)


async def _deliver(call: Call, response: Response, send: Send) -> None:
    status, fields, body = response.status, response.headers, response.body
    call.status = status
    fields["x-amz-request-id"], fields["x-amz-id-2"] = call.id, host_id(call.id)
    fields["Server"] = "plainbucket"
    if not isinstance(body, bytes):
        await send(_start_message(status, fields))
        await _stream(call, body, send, endless="Content-Length" not in fields)
        return
    is_chunked = status >= 400 and body and call.service.settings.like.chunks_errors
    if "Content-Length" not in fields and not (is_chunked or status in (204, 304)):
        fields["Content-Length"] = str(len(body))
    if call.request.method == "HEAD":
        body = b""
    call.bytes_sent = len(body)
    # Only plainbucket's own HTTP server has this, and only if nothing has wrapped its `send`.
    send_whole = getattr(send, "send_whole", None)
    if is_chunked or not (send_whole and send_whole(status, fields, body)):
        await send(_start_message(status, fields))
        await send({"type": "http.response.body", "body": body})


def _start_message(status: int, fields: dict[str, str]) -> Message:
    headers = [(name.encode(), value.encode()) for name, value in fields.items()]
    return {"type": "http.response.start", "status": status, "headers": headers}


async def _stream(call: Call, body: Stream, send: Send, *, endless: bool) -> None:
    """Send a streamed body, until it ends or the client leaves.

    If the stream fails, or the caller loses the right to it, the response is left unfinished, which
    breaks the connection. Each piece of an `endless` one is authorized after it was made.
    """
    # The others only wait for work that is already under way.
    is_download = call.request.method == "GET"
    now = call.service.clock.system

    async def wait_until_gone() -> None:
        while (await call.receive())["type"] != "http.disconnect":
            pass

    gone = asyncio.ensure_future(wait_until_gone())
    try:
        async with aclosing(body):
            async for piece in body:
                if gone.done():
                    return
                if is_download and ((endless and piece) or now() - call.checked > CHECK_INTERVAL):
                    await call.service.read(call.check_again, endless)
                call.bytes_sent += len(piece)
                await send({"type": "http.response.body", "body": piece, "more_body": True})
        await send({"type": "http.response.body"})
    except Exception as error:
        call.error = as_s3_error(error)
    finally:
        gone.cancel()
