"""Driving a multipart upload part by part."""

import hashlib
import random

from tests.support.checks import MIB

PART = 5 * MIB


def data(size, seed=0):
    return random.Random(seed).randbytes(size)


def expected_etag(bodies):
    digests = b"".join(hashlib.md5(body).digest() for body in bodies)
    return f'"{hashlib.md5(digests).hexdigest()}-{len(bodies)}"'


class Multipart:
    def __init__(self, s3, bucket, key="big", **options):
        self.s3 = s3
        self.where = {"Bucket": bucket, "Key": key}
        self.id = s3.create_multipart_upload(**self.where, **options)["UploadId"]
        self.names = {**self.where, "UploadId": self.id}
        self.etags = {}

    def send(self, number, body, s3=None, **options):
        reply = (s3 or self.s3).upload_part(**self.names, PartNumber=number, Body=body, **options)
        self.etags[number] = reply["ETag"]
        return reply

    def complete(self, *numbers, parts=None, **options):
        if parts is None:
            parts = [
                {"PartNumber": n, "ETag": self.etags[n]} for n in numbers or sorted(self.etags)
            ]
        return self.s3.complete_multipart_upload(
            **self.names, MultipartUpload={"Parts": parts}, **options
        )
