"""A bucket that the suite made, with short ways to set a scene and to look at the result."""

import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from botocore.exceptions import BotoCoreError, ClientError

from conformance.harness.digests import BODY, declared


def answer(call: Callable[..., Any], **parameters: Any) -> str:
    """The status of a call, and the error's code if there is one: "200", "400 BadDigest"."""
    try:
        return str(call(**parameters)["ResponseMetadata"]["HTTPStatusCode"])
    except ClientError as error:
        return describe(error)


def describe(error: ClientError) -> str:
    status = str(error.response["ResponseMetadata"]["HTTPStatusCode"])
    code = error.response.get("Error", {}).get("Code") or status
    return status if code == status else f"{status} {code}"


def eventually(observe: Callable[[], Any], expected: Any) -> Any:
    """For bucket settings, which AWS applies within seconds rather than at once."""
    deadline = time.monotonic() + 5
    while (actual := observe()) != expected and time.monotonic() < deadline:
        time.sleep(0.25)
    return actual


class Bucket:
    def __init__(self, s3: Any, **options: Any) -> None:
        self.s3 = s3
        self.name = f"conformance-{secrets.token_hex(10)}"
        self.url = f"{s3.meta.endpoint_url}/{self.name}"
        if s3.meta.region_name != "us-east-1":
            options["CreateBucketConfiguration"] = {"LocationConstraint": s3.meta.region_name}
        s3.create_bucket(Bucket=self.name, **options)

    def at(self, key: str = "k") -> dict[str, str]:
        return {"Bucket": self.name, "Key": key}

    def put(self, key: str = "k", body: bytes = BODY, **options: Any) -> dict[str, Any]:
        return self.s3.put_object(**self.at(key), Body=body, **options)

    def read(self, key: str = "k", **options: Any) -> bytes:
        return self.s3.get_object(**self.at(key), **options)["Body"].read()

    def head(self, key: str = "k", **options: Any) -> dict[str, Any]:
        return self.s3.head_object(**self.at(key), **options)

    def listing(self, **options: Any) -> list[dict[str, Any]]:
        return self.s3.list_objects_v2(Bucket=self.name, **options).get("Contents", [])

    def keys(self, **options: Any) -> list[str]:
        return [entry["Key"] for entry in self.listing(**options)]

    def upload(self, parts: Sequence[bytes] = (), key: str = "k", **options: Any) -> "Upload":
        upload = Upload(self, key, options)
        for number, part in enumerate(parts, 1):
            upload.send(number, part)
        return upload

    def allow_public_access(self) -> None:
        """Undo AWS's defaults for a new bucket. A server that lacks them has nothing to undo."""
        # Ask first: some servers take a DELETE of a setting they do not know for DeleteBucket.
        s3, at = self.s3, {"Bucket": self.name}
        with suppress(ClientError, KeyError):
            if s3.get_public_access_block(**at)["PublicAccessBlockConfiguration"]:
                s3.delete_public_access_block(**at)
        with suppress(ClientError, KeyError):
            if s3.get_bucket_ownership_controls(**at)["OwnershipControls"]["Rules"]:
                s3.delete_bucket_ownership_controls(**at)

    def remove(self, tries: int = 3) -> None:
        # A server may lack any of these calls, so DeleteBucket alone says whether it worked.
        for step in (self._abort_uploads, self._drop_versions, self._drop_keys):
            with suppress(ClientError, BotoCoreError):
                step()
        try:
            self.s3.delete_bucket(Bucket=self.name)
        except ClientError as error:
            if describe(error) == "409 BucketNotEmpty" and tries > 1:
                self.remove(tries - 1)  # An access log may have been delivered meanwhile.
            elif describe(error) != "404 NoSuchBucket":
                raise

    def _abort_uploads(self) -> None:
        for upload in self._all("list_multipart_uploads", "Uploads"):
            self.s3.abort_multipart_upload(**self.at(upload["Key"]), UploadId=upload["UploadId"])

    def _drop_versions(self) -> None:
        for entry in self._all("list_object_versions", "Versions", "DeleteMarkers"):
            version = {**self.at(entry["Key"]), "VersionId": entry.get("VersionId", "null")}
            if answer(self.s3.delete_object, **version) != "204":
                answer(self.s3.put_object_legal_hold, **version, LegalHold={"Status": "OFF"})
                answer(self.s3.delete_object, **version, BypassGovernanceRetention=True)

    def _drop_keys(self) -> None:
        for entry in reversed(self._all("list_objects_v2", "Contents")):
            self.s3.delete_object(**self.at(entry["Key"]))

    def _all(self, operation: str, *fields: str) -> list[dict[str, Any]]:
        pages = self.s3.get_paginator(operation).paginate(Bucket=self.name)
        return [entry for page in pages for field in fields for entry in page.get(field, [])]


class Upload:
    def __init__(self, bucket: Bucket, key: str, options: dict[str, Any]) -> None:
        self._s3 = bucket.s3
        self._algorithm = options.get("ChecksumAlgorithm")
        self._parts: dict[int, dict[str, Any]] = {}
        created = self._s3.create_multipart_upload(**bucket.at(key), **options)
        self.at = {**bucket.at(key), "UploadId": created["UploadId"]}

    def send(self, number: int, body: bytes) -> None:
        sums = declared(self._algorithm, body) if self._algorithm else {}
        reply = self._s3.upload_part(**self.at, PartNumber=number, Body=body, **sums)
        sums.pop("ChecksumAlgorithm", None)
        self._parts[number] = {"PartNumber": number, "ETag": reply["ETag"], **sums}

    def completion(self, *numbers: int) -> dict[str, Any]:
        """The parameters that complete the upload with these parts, or with all of them."""
        parts = [dict(self._parts[number]) for number in numbers or sorted(self._parts)]
        return {**self.at, "MultipartUpload": {"Parts": parts}}

    def complete(self, **options: Any) -> dict[str, Any]:
        return self._s3.complete_multipart_upload(**self.completion(), **options)

    def listed(self) -> list[tuple[int, str]]:
        parts = self._s3.list_parts(**self.at).get("Parts", [])
        return [(part["PartNumber"], part["ETag"]) for part in parts]
