"""The arguments that all of a bucket's listings share, and how they write keys."""

import base64
import binascii
import re
from collections.abc import Mapping
from urllib.parse import quote

from plainbucket.protocol import xml
from plainbucket.protocol.errors import invalid_argument

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_NOT_IN_URL = re.compile(r"[^\w.~/-]", re.ASCII)


class Listing:
    """A listing request's prefix, delimiter and encoding, with methods to write keys as XML."""

    def __init__(self, query: Mapping[str, str]) -> None:
        self.prefix = query.get("prefix", "")
        self.delimiter = query.get("delimiter", "")
        self.encoding = query.get("encoding-type")
        if self.encoding not in (None, "url"):
            raise invalid_argument("encoding-type", self.encoding, "The only encoding is url.")
        #: Turns a key, or a part of one, into XML.
        self.escape = _url_encode if self.encoding else xml.escape

    def escape_each(self, keys: list[str]) -> list[str]:
        """`escape` of many keys. On most pages none needs it, which one search finds out."""
        return list(map(self.escape, keys)) if _NOT_IN_URL.search("".join(keys)) else keys

    def keys(self, **values: str | None) -> xml.Content:
        """One element for each argument that is not None. The values are keys or parts of keys."""
        return [
            xml.Markup(f"<{name}>{self.escape(value)}</{name}>")
            for name, value in values.items()
            if value is not None
        ]

    def echo(self, *, bare_prefix: bool = False, empty_prefix: bool = True) -> xml.Content:
        """The Prefix, Delimiter and EncodingType elements, which repeat the request's arguments.

        botocore does not decode ListObjects' Prefix, so `bare_prefix` leaves it without URL
        encoding, provided that XML can hold it. Without `empty_prefix`, an empty one is left out.
        """
        prefix = self.prefix if self.prefix or empty_prefix else None
        is_bare = bare_prefix and not _NOT_IN_XML.search(self.prefix)
        return (
            xml.tag("Prefix", prefix) if is_bare else self.keys(Prefix=prefix),
            self.keys(Delimiter=self.delimiter or None),
            xml.tag("EncodingType", self.encoding),
        )

    def common_prefixes(self, prefixes: list[str]) -> xml.Content:
        return [xml.tag("CommonPrefixes", self.keys(Prefix=prefix)) for prefix in prefixes]


def _url_encode(key: str) -> str:
    """`quote`, which is slow even for the many keys that it leaves as they are."""
    return quote(key) if _NOT_IN_URL.search(key) else key


def make_token(after: str) -> str:
    """The continuation token for a listing that resumes after `after`.

    It holds only that position, so any worker or machine can accept it.
    """
    return base64.urlsafe_b64encode(b"1" + after.encode()).decode()


def read_token(token: str) -> str:
    try:
        text = base64.b64decode(token, altchars=b"-_", validate=True).decode()
    except (binascii.Error, ValueError):
        text = ""
    if not text.startswith("1"):
        message = "The continuation token is incorrect."
        raise invalid_argument("continuation-token", None, message).with_own(ArgumentValue=token)
    return text[1:]
