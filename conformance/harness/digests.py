"""Test data and its expected digests, worked out here so that the server is not its own judge."""

import base64
import hashlib
import random
import zlib
from collections.abc import Callable, Sequence

from awscrt import checksums

MIB = 1 << 20
BODY = b"The quick brown fox jumps over the lazy dog"
OTHER = b"Pack my box with five dozen liquor jugs"
# The first two have the least size that S3 allows for a part that is not the last.
FIRST, SECOND, LAST = (
    random.Random(seed).randbytes(size) for seed, size in enumerate((5 * MIB, 5 * MIB, 1000))
)

_DIGESTS: dict[str, Callable[[bytes], bytes]] = {
    "CRC32": lambda data: zlib.crc32(data).to_bytes(4),
    "CRC32C": lambda data: checksums.crc32c(data).to_bytes(4),
    "CRC64NVME": lambda data: checksums.crc64nvme(data).to_bytes(8),
    "SHA1": lambda data: hashlib.sha1(data).digest(),
    "SHA256": lambda data: hashlib.sha256(data).digest(),
    "SHA512": lambda data: hashlib.sha512(data).digest(),
    "MD5": lambda data: hashlib.md5(data).digest(),
    "XXHASH64": checksums.XXHash.compute_xxhash64,
    "XXHASH3": checksums.XXHash.compute_xxhash3_64,
    "XXHASH128": checksums.XXHash.compute_xxhash3_128,
}
ALGORITHMS = list(_DIGESTS)


def etag(data: bytes) -> str:
    return f'"{hashlib.md5(data).hexdigest()}"'


def multipart_etag(parts: Sequence[bytes]) -> str:
    joined = b"".join(hashlib.md5(part).digest() for part in parts)
    return f'"{hashlib.md5(joined).hexdigest()}-{len(parts)}"'


def checksum(algorithm: str, data: bytes) -> str:
    return base64.b64encode(_DIGESTS[algorithm](data)).decode()


def declared(algorithm: str, data: bytes) -> dict[str, str]:
    """The parameters that declare a checksum, with the algorithm named too, as SDKs do."""
    return {"ChecksumAlgorithm": algorithm, f"Checksum{algorithm}": checksum(algorithm, data)}


def content_md5(data: bytes) -> str:
    return checksum("MD5", data)


def composite(algorithm: str, parts: Sequence[bytes]) -> str:
    return f"{checksum(algorithm, b''.join(map(_DIGESTS[algorithm], parts)))}-{len(parts)}"
