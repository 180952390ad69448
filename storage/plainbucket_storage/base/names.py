"""How bucket names and keys become names on disk.

A key is normally stored at its *plain path*: `a/b` is the file `b` in the bucket's folder `a`. Old
versions, and keys that cannot have such a file, go in the *hidden tree* under escaped names. That
tree is inside the *private* folder, `.plainbucket`, which holds the server's own files.
"""

import re
import unicodedata
from urllib.parse import unquote

PRIVATE = ".plainbucket"
MAX_KEY_BYTES = 1024

_MAX_NAME_BYTES = 255
_NEW_BUCKET = re.compile(
    r"(?!.*(\.\.|\.-|-\.))(?!\d+\.\d+\.\d+\.\d+$)[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]"
)
_SERVED_BUCKET = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,254}")


def is_new_bucket_name(name: str) -> bool:
    """Whether the name meets AWS's rules for a bucket that is created today."""
    return _NEW_BUCKET.fullmatch(name) is not None


def is_bucket_name(name: str) -> bool:
    """Whether the name meets AWS's older, wider rules, which let `My_Photos` be served too."""
    return _SERVED_BUCKET.fullmatch(name) is not None


def fold(text: str) -> str:
    """Normalise case and Unicode, so that names some filesystem takes as the same are equal."""
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", text).casefold())


def is_private(name: str) -> bool:
    return name[:1] == "." and fold(name) == PRIVATE


def fits_key(key: str) -> bool:
    """Whether the key is within S3's length limit, counted in UTF-8 bytes."""
    return len(key) <= MAX_KEY_BYTES // 4 or len(key.encode()) <= MAX_KEY_BYTES


def fitting_keys(base: str, names: list[str]) -> list[str]:
    """Those of the names that are within the limit when they follow `base`."""
    if len(base) + max(map(len, names)) <= MAX_KEY_BYTES // 4:
        return names
    return [name for name in names if fits_key(base + name)]


def plain_path(key: str) -> tuple[tuple[str, ...], str] | None:
    """The key's folders and file name, or None if no path spells it. `dir/` has no file name."""
    *parents, leaf = names = key.split("/")
    if "\0" in key or "" in parents:
        return None
    for name in names:
        if name[:1] == "." and (name in (".", "..") or is_private(name)):
            return None
        if len(name) > _MAX_NAME_BYTES // 4 and len(name.encode()) > _MAX_NAME_BYTES:
            return None
    return tuple(parents), leaf


# In the hidden tree a key is cut into pieces, each a folder, and a rest that may be empty.
# A piece ends at a slash, or as soon as it is long. So no piece is the start of another name in
# its folder, and walking each folder in order of the decoded names gives the order of the keys.
PIECE, REST = "d", "k"
_LONG_PIECE = 200
_MAX_SLASH_PIECES = 16
_UNESCAPED = frozenset("abcdefghijklmnopqrstuvwxyz0123456789-_")


def hidden_path(key: str) -> tuple[tuple[str, ...], str]:
    """The key's path in the hidden tree: the folder names of its pieces, and its rest's name."""
    pieces: list[str] = []
    name = ""
    for character in key:
        name += _escape(character)
        if len(name) >= _LONG_PIECE or (character == "/" and len(pieces) < _MAX_SLASH_PIECES):
            pieces.append(PIECE + name)
            name = ""
    return tuple(pieces), REST + name


def hidden_name(kind: str, text: str) -> str:
    """The escaped name for part of a key in the hidden tree. `kind` is `PIECE` or `REST`."""
    return kind + "".join(map(_escape, text))


def hidden_text(name: str) -> str:
    """The part of a key that a name in the hidden tree stands for."""
    return unquote(name[1:])


def _escape(character: str) -> str:
    """Percent-encode all but what every filesystem keeps apart, and keeps at a name's end."""
    return character if character in _UNESCAPED else "%" + character.encode().hex("%")


def has_plain_path(key: str) -> bool:
    """Whether this is a legal key that a path in the bucket's folder can spell."""
    return fits_key(key) and plain_path(key) is not None
