"""The two primitives that all else is built from: AES-256-GCM and HMAC-SHA256.

`cryptography` is imported here alone, and only when something is first encrypted or decrypted.
"""

import hmac

KEY_SIZE = 32
NONCE_SIZE = 12
TAG_SIZE = 16


class NotAuthentic(Exception):
    """The key is wrong, or the sealed bytes were changed."""


def derive(key: bytes, purpose: str, context: bytes = b"") -> bytes:
    """A key for one purpose, which tells nothing about `key` or about its other uses."""
    return hmac.digest(key, purpose.encode() + b"\0" + context, "sha256")


class Sealer:
    """AES-256-GCM under one key. The caller never seals twice with one nonce."""

    def __init__(self, key: bytes) -> None:
        from cryptography.exceptions import InvalidTag
        from cryptography.hazmat.primitives.ciphers.aead import AESGCM

        self._aead = AESGCM(key)
        self._refusal = InvalidTag

    def seal(self, nonce: bytes, plaintext: bytes | memoryview) -> bytes:
        return self._aead.encrypt(nonce, plaintext, None)

    def open(self, nonce: bytes, sealed: bytes | memoryview) -> bytes:
        try:
            return self._aead.decrypt(nonce, sealed, None)
        except self._refusal:
            raise NotAuthentic from None
