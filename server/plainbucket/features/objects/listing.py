"""ListObjects, ListObjectsV2 and ListObjectVersions."""

import re
import threading
from collections.abc import Callable
from functools import cache
from operator import add
from urllib.parse import urlencode

from plainbucket.access.acl import owner_xml
from plainbucket.access.authorizer import object_owner
from plainbucket.core.call import (
    Call,
    Conditions,
    check_version_id,
    invalid_version_id,
    is_well_formed,
)
from plainbucket.core.operation import Target
from plainbucket.core.regions import region_header
from plainbucket.core.response import Response, xml_response
from plainbucket.core.table import operation
from plainbucket.encryption.sse import needs_customer_key
from plainbucket.protocol import archive, xml
from plainbucket.protocol.dates import iso_dates
from plainbucket.protocol.errors import S3Error, invalid_argument
from plainbucket.protocol.headers.content_types import guess_type
from plainbucket.protocol.listing import Listing, make_token, read_token
from plainbucket_storage import Checksum, Page, Record

#: Metadata with any other name cannot be an element, and is left out of a listing.
_XML_NAME = re.compile(r"[\w.-]+", re.ASCII)
#: Held while a page is made, and the seconds for which another listing waits for it.
_TURN, _PATIENCE = threading.Lock(), 0.05


@operation("ListObjects", "GET", Target.BUCKET, "s3:ListBucket", tells_region=True)
async def list_objects(call: Call) -> Response:
    return await call.service.write(_in_turn, _list_objects, call)


@operation(
    "ListObjectsV2", "GET", Target.BUCKET, "s3:ListBucket", query="list-type", tells_region=True
)
async def list_objects_v2(call: Call) -> Response:
    if (version := call.request.query["list-type"]) != "2":
        raise invalid_argument("list-type", version, "list-type must be 2.")
    return await call.service.write(_in_turn, _list_objects_v2, call)


@operation("ListObjectVersions", "GET", Target.BUCKET, "s3:ListBucketVersions", query="versions")
async def list_object_versions(call: Call) -> Response:
    return await call.service.write(_in_turn, _list_object_versions, call)


def _in_turn(make_page: Callable[[Call], Response], call: Call) -> Response:
    """Make a page once no other is being made, unless that one is slow or the disk is remote.

    Threads that list at the same time pass the GIL to and fro at each file's system call.
    """
    has_turn = not call.service.store.remote and _TURN.acquire(timeout=_PATIENCE)
    try:
        return make_page(call)
    finally:
        if has_turn:
            _TURN.release()


def _list_objects(call: Call) -> Response:
    listing, limit = Listing(call.request.query), call.page_size("max-keys")
    marker = call.request.query.get("marker", "")
    page = call.bucket.list_objects(listing.prefix, listing.delimiter, marker, limit)
    next_marker = page.last if page.truncated and listing.delimiter else None
    return xml_response(
        "ListBucketResult",
        xml.fields(Name=call.bucket.name, MaxKeys=limit, IsTruncated=page.truncated),
        listing.echo(bare_prefix=True),
        listing.keys(Marker=marker, NextMarker=next_marker),
        _contents(call, listing, page, with_owner=True),
        headers=region_header(call, call.bucket.settings),
    )


def _list_objects_v2(call: Call) -> Response:
    query = call.request.query
    listing, limit = Listing(query), call.page_size("max-keys")
    like = call.service.settings.like
    token, start_after = query.get("continuation-token"), query.get("start-after")
    after = start_after or ""
    if token is not None and (token or like.refuses_empty_tokens):
        after = read_token(token)
        if like.omits_unused_start_after:
            start_after = None
    page = call.bucket.list_objects(listing.prefix, listing.delimiter, after, limit)
    return xml_response(
        "ListBucketResult",
        xml.fields(
            Name=call.bucket.name,
            MaxKeys=limit,
            KeyCount=len(page.items) + len(page.prefixes),
            IsTruncated=page.truncated,
            ContinuationToken=token,
            NextContinuationToken=make_token(page.last) if page.truncated else None,
        ),
        listing.echo(),
        listing.keys(StartAfter=start_after),
        _contents(call, listing, page, with_owner=query.get("fetch-owner", "").lower() == "true"),
        headers=region_header(call, call.bucket.settings),
    )


def _list_object_versions(call: Call) -> Response:
    query = call.request.query
    listing, limit = Listing(query), call.page_size("max-keys")
    key_marker, version_marker = query.get("key-marker", ""), query.get("version-id-marker", "")
    if version_marker and not is_well_formed(call.bucket.settings, version_marker):
        raise invalid_version_id(version_marker)
    if check_version_id(version_marker or None) and not key_marker:
        message = "A version-id marker cannot be specified without a key marker."
        raise invalid_argument("version-id-marker", version_marker, message)
    page = call.bucket.list_versions(
        listing.prefix, listing.delimiter, key_marker, version_marker, limit
    )
    records, entries = [version.record for version in page.items], []
    rows = zip(page.items, _fields(call, listing, records), _owners(call, records), strict=True)
    for (record, is_latest), fields, owner in rows:
        name = "DeleteMarker" if record.delete_marker else "Version"
        version = xml.fields(VersionId=record.version_id, IsLatest=is_latest)
        entries.append(f"<{name}>{fields}{version}{owner}</{name}>")
    last = page.items[-1].record if page.truncated and page.items else None
    return xml_response(
        "ListVersionsResult",
        xml.fields(Name=call.bucket.name, MaxKeys=limit, IsTruncated=page.truncated),
        listing.echo(),
        listing.keys(KeyMarker=key_marker, NextKeyMarker=page.last if page.truncated else None),
        xml.fields(
            VersionIdMarker=version_marker,
            NextVersionIdMarker=last.version_id if last and last.key == page.last else None,
        ),
        xml.Markup("".join(entries)),
        listing.common_prefixes(page.prefixes),
    )


def _owners(call: Call, records: list[Record]) -> list[str]:
    """Each record's Owner element, which is rendered once for each account."""
    accounts, like = call.service.accounts, call.service.settings.like
    if like.hides_owners_from_anonymous and call.identity is None:
        return [""] * len(records)
    settings, render = call.bucket.settings, cache(lambda id: owner_xml(accounts.account(id), like))
    return [render(object_owner(settings, record)) for record in records]


def _contents(call: Call, listing: Listing, page: Page[Record], *, with_owner: bool) -> xml.Content:
    entries = _fields(call, listing, page.items)
    if with_owner:
        entries = list(map(add, entries, _owners(call, page.items)))
    contents = f"<Contents>{'</Contents><Contents>'.join(entries)}</Contents>" if entries else ""
    return xml.Markup(contents), listing.common_prefixes(page.prefixes)


def _wants_metadata(call: Call) -> bool:
    """MinIO's extension, which `mc find` uses."""
    asked = call.request.query.get("metadata") == "true"
    return asked and not call.service.settings.like.lacks_minio_extensions


def _metadata(call: Call, record: Record) -> str:
    """An object's headers and tags, each only for a caller who could ask for them directly."""
    if record.delete_marker:
        return ""
    by_version = "versions" in call.request.query
    verb = "s3:GetObjectVersion" if by_version else "s3:GetObject"

    def may(action: str) -> bool:
        conditions: Conditions = {"s3:VersionId": record.version_id} if by_version else {}
        try:
            call.authorize(action, record.key, record, conditions=conditions)
        except S3Error:
            return False
        return True

    fields = ""
    if may(verb) and not needs_customer_key(record):
        headers = {"Content-Type": guess_type(record.key), **record.headers}
        named = {name.lower(): value for name, value in headers.items()}
        for name, value in record.metadata.items():
            if _XML_NAME.fullmatch(name):
                named["-".join(map(str.capitalize, f"x-amz-meta-{name}".split("-")))] = value
        fields += xml.tag("UserMetadata", [xml.tag(*each) for each in named.items()])
    if record.tags and may(f"{verb}Tagging"):
        fields += xml.tag("UserTags", urlencode(record.tags))
    return fields


def _restore_time(call: Call) -> float | None:
    """The time for which to give each object's RestoreStatus, or None if that is not asked for."""
    name = "x-amz-optional-object-attributes"
    if not (asked := call.request.headers.get(name)):
        return None
    if {word.strip() for word in asked.split(",")} != {"RestoreStatus"}:
        raise invalid_argument(name, asked, "The only optional attribute is RestoreStatus.")
    return call.now


def _fields(call: Call, listing: Listing, records: list[Record]) -> list[str]:
    """For each object or version, the XML fields that every kind of listing gives.

    They are formatted directly for speed, since a page has a thousand entries. Only the key is a
    user's text, so nothing else is escaped.
    """
    now = _restore_time(call)
    keys = listing.escape_each([record.key for record in records])
    dates = iso_dates([record.modified for record in records])
    entries = [
        f"<Key>{key}</Key><LastModified>{date}</LastModified>"
        if record.delete_marker
        else f"<Key>{key}</Key><LastModified>{date}</LastModified>"
        f"{'' if now is None else archive.restore_status_xml(record, now)}"
        f"<ETag>&quot;{record.etag}&quot;</ETag>"
        f"{_checksum_kind(record.checksum) if record.checksum else ''}"
        f"<Size>{record.size}</Size><StorageClass>{record.storage_class}</StorageClass>"
        for record, key, date in zip(records, keys, dates, strict=True)
    ]
    if _wants_metadata(call):
        return list(map(add, entries, (_metadata(call, record) for record in records)))
    return entries


def _checksum_kind(checksum: Checksum) -> str:
    return (
        f"<ChecksumAlgorithm>{checksum.algorithm}</ChecksumAlgorithm>"
        f"<ChecksumType>{checksum.type}</ChecksumType>"
    )
