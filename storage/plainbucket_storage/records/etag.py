"""ETag arithmetic. An ETag is held bare here: lower-case, with no quotes.

An object's ETag depends on how the object came to be:

- written whole: the hex MD5 of its bytes;
- completed from parts: the hex MD5 of the parts' *binary* MD5s joined, then `-N`;
- written by anything but S3: minted from file metadata, as `48ed760a74<22 hex digits>-1`.
  Clients take 32 bare hex digits for an MD5 and would reject the download; the `-1` stops that.
"""

import hashlib
from collections.abc import Sequence

MINTED_PREFIX = "48ed760a74"
_MINTING_HASH = hashlib.blake2b(digest_size=11)


def multipart_etag(part_etags: Sequence[str]) -> str:
    """The ETag of an object completed from parts that have these hex MD5s, in this order."""
    digests = b"".join(map(bytes.fromhex, part_etags))
    return f"{hashlib.md5(digests, usedforsecurity=False).hexdigest()}-{len(part_etags)}"


def mint(inode: int, size: int, mtime_ns: int) -> str:
    """The ETag of a file that S3 did not write. The device is left out: it differs by machine."""
    digest = _MINTING_HASH.copy()
    digest.update(b"%d:%d:%d" % (inode, size, mtime_ns))
    return f"{MINTED_PREFIX}{digest.hexdigest()}-1"


def is_minted(etag: str) -> bool:
    """Whether this ETag comes from file metadata, and so says nothing about the bytes."""
    return etag.startswith(MINTED_PREFIX) and etag.endswith("-1")
