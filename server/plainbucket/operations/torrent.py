"""GetObjectTorrent. There is no tracker: the object's own URL is the torrent's web seed."""

import hashlib
from collections.abc import Mapping
from typing import TypeAlias

from plainbucket.encryption.sse import Cipher, needs_customer_key
from plainbucket.errors import S3Error
from plainbucket.operations.complete_upload import object_url
from plainbucket.protocol.ranges import ByteRange
from plainbucket.s3 import transfer
from plainbucket.s3.call import Call
from plainbucket.s3.operation import MAX_UPLOAD, Target, operation
from plainbucket.s3.response import Response
from plainbucket_storage.open_object import OpenObject

_PIECE = 1 << 20

_Value: TypeAlias = int | str | bytes | Mapping[str, "_Value"]


@operation(
    "GetObjectTorrent", "GET", Target.OBJECT, "s3:GetObject", query="torrent", needs_object=True
)
async def get_object_torrent(call: Call) -> Response:
    record = call.object.record
    if record.size >= MAX_UPLOAD or needs_customer_key(record):
        raise S3Error("InvalidRequest", "A torrent needs an object under 5 GiB, without SSE-C.")
    cipher = await transfer.unlock(call, record)
    info: _Value = {
        "length": record.size,
        # A client saves the file under this name, so it must not be a path.
        "name": f"{call.bucket.name}/{record.key}".replace("/", "_").replace("\\", "_"),
        "piece length": _PIECE,
        "pieces": await call.service.write(_piece_digests, call.object, cipher),
    }
    torrent = _bencode({"info": info, "url-list": object_url(call)})
    return Response(200, {"Content-Type": "application/x-bittorrent"}, torrent)


def _piece_digests(source: OpenObject, cipher: Cipher | None) -> bytes:
    digests, size = [], source.record.size
    for start in range(0, size, _PIECE):
        piece = transfer.pieces(source, cipher, ByteRange(start, min(start + _PIECE, size)))
        digests.append(hashlib.sha1(b"".join(piece), usedforsecurity=False).digest())
    transfer.require_unchanged(source)
    return b"".join(digests)


def _bencode(value: _Value) -> bytes:
    if isinstance(value, int):
        return b"i%de" % value
    if isinstance(value, Mapping):
        return b"d%be" % b"".join(_bencode(name) + _bencode(value[name]) for name in sorted(value))
    data = value.encode() if isinstance(value, str) else value
    return b"%d:%b" % (len(data), data)
