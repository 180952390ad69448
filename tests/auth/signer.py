"""Requests signed in each way that S3 knows.

The signatures are botocore's, or follow AWS's description, so they share no code with the server.
"""

import base64
import hashlib
import hmac
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from botocore import auth, httpchecksum
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials

from plainbucket.auth.sigv2 import SUBRESOURCES

UNSIGNED = "UNSIGNED-PAYLOAD"
UNSIGNED_TRAILER = "STREAMING-UNSIGNED-PAYLOAD-TRAILER"
SIGNED_CHUNKS = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD"
SIGNED_TRAILER = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER"

#: Each is a way to sign and a way to send the body.
CHUNKED_FORMS = ["v4-unsigned-trailer", "v4-signed-chunks", "v4-signed-trailer"]
V4_FORMS = ["v4", "v4-unsigned-payload", "v4-url", *CHUNKED_FORMS]
FORMS = [*V4_FORMS, "v2", "v2-url"]

_MODES = {
    "v4-unsigned-payload": UNSIGNED,
    "v4-unsigned-trailer": UNSIGNED_TRAILER,
    "v4-signed-chunks": SIGNED_CHUNKS,
    "v4-signed-trailer": SIGNED_TRAILER,
}


@dataclass
class Message:
    """A request as it goes on the wire. A test may tamper with any part."""

    method: str
    target: str
    headers: dict = field(default_factory=dict)
    body: bytes = b""


@dataclass(frozen=True)
class Signer:
    host: str
    access_key: str
    secret_key: str
    token: str | None = None
    region: str = "us-east-1"
    service: str = "s3"

    def sign(self, form, method, target, body=b"", headers=None, *, trailer=None, expires=600):
        """`trailer` is a header's name and value; by default, the body's CRC32."""
        headers = {"host": self.host, **{k.lower(): v for k, v in (headers or {}).items()}}
        if form in CHUNKED_FORMS:
            headers.setdefault("x-amz-decoded-content-length", str(len(body)))
        if form.endswith("-trailer"):
            trailer = trailer or ("x-amz-checksum-crc32", checksum("CRC32", body))
            headers.setdefault("x-amz-trailer", trailer[0])
        else:
            trailer = None
        if form.startswith("v4") and form != "v4-url":
            headers.setdefault("x-amz-content-sha256", _MODES.get(form) or _sha256(body))

        request = AWSRequest(method, f"http://{self.host}{target}", headers)
        self._botocore_signer(form, expires).add_auth(request)
        url = urlsplit(request.url)
        sent = {name.lower(): value for name, value in request.headers.items()}
        if form in CHUNKED_FORMS:
            body = _frame(body, trailer, self._chain(sent) if "-signed" in form else None)
        return Message(method, url.path + (f"?{url.query}" if url.query else ""), sent, body)

    def _botocore_signer(self, form, expires):
        keys = Credentials(self.access_key, self.secret_key, self.token)
        if form == "v4-url":
            return auth.S3SigV4QueryAuth(keys, self.service, self.region, expires)
        if form.startswith("v4"):
            return _V4(keys, self.service, self.region)
        signer = auth.HmacV1Auth(keys) if form == "v2" else auth.HmacV1QueryAuth(keys, expires)
        signer.QSAOfInterest = SUBRESOURCES  # botocore's own list lacks the newer ones
        return signer

    def _chain(self, headers):
        timestamp, previous = headers["x-amz-date"], headers["authorization"][-64:]
        scope = f"{timestamp[:8]}/{self.region}/{self.service}/aws4_request"
        key = f"AWS4{self.secret_key}".encode()
        for step in scope.split("/"):
            key = hmac.digest(key, step.encode(), "sha256")

        def sign_next(kind, *digests):
            nonlocal previous
            text = "\n".join([f"AWS4-HMAC-SHA256-{kind}", timestamp, scope, previous, *digests])
            previous = hmac.new(key, text.encode(), "sha256").hexdigest()
            return previous

        return sign_next


class _V4(auth.SigV4Auth):
    """Signs the path and x-amz-content-sha256 just as they are given."""

    def _normalize_url_path(self, path):
        return path


def checksum(algorithm, data):
    if algorithm == "MD5":
        return base64.b64encode(hashlib.md5(data).digest()).decode()
    return httpchecksum._CHECKSUM_CLS[algorithm.lower()]().handle(data)


def _sha256(data):
    return hashlib.sha256(data).hexdigest()


def _frame(body, trailer, sign_next, size=8192):
    out = []
    for chunk in [*(body[at : at + size] for at in range(0, len(body), size)), b""]:
        header = f"{len(chunk):x}"
        if sign_next:
            header += f";chunk-signature={sign_next('PAYLOAD', _sha256(b''), _sha256(chunk))}"
        out.append(f"{header}\r\n".encode() + (chunk and chunk + b"\r\n"))
    if trailer:
        line = ":".join(trailer).encode()
        out.append(line + b"\r\n")
        if sign_next:
            signature = sign_next("TRAILER", _sha256(line + b"\n"))
            out.append(f"x-amz-trailer-signature:{signature}\r\n".encode())
    return b"".join(out) + b"\r\n"
