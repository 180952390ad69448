"""`transfer.py LIBRARY up|down BUCKET KEY FILE`: one transfer through a Python library.

It runs in the clients' environment. The endpoint and the keys are in the AWS_* variables.
"""

import os
import sys
from pathlib import Path
from urllib.parse import urlsplit

ENDPOINT = os.environ["AWS_ENDPOINT_URL"]
REGION = os.environ["AWS_REGION"]
ACCESS_KEY = os.environ["AWS_ACCESS_KEY_ID"]
SECRET_KEY = os.environ["AWS_SECRET_ACCESS_KEY"]
TOKEN = os.environ.get("AWS_SESSION_TOKEN")
PART_SIZE = 5 << 20


def with_minio(up: bool, bucket: str, key: str, path: str) -> None:
    from minio import Minio

    url = urlsplit(ENDPOINT)
    client = Minio(url.netloc, ACCESS_KEY, SECRET_KEY, TOKEN, secure=url.scheme == "https")
    if up:
        client.fput_object(bucket, key, path)
    else:
        client.fget_object(bucket, key, path)


def with_s3fs(up: bool, bucket: str, key: str, path: str) -> None:
    from s3fs import S3FileSystem

    remote = S3FileSystem(endpoint_url=ENDPOINT, key=ACCESS_KEY, secret=SECRET_KEY, token=TOKEN)
    if up:
        remote.put_file(path, f"{bucket}/{key}", chunksize=PART_SIZE)
    else:
        # After a listing, s3fs reads in ranges with If-Match on the listed ETag.
        remote.find(bucket)
        with remote.open(f"{bucket}/{key}", block_size=PART_SIZE) as file:
            Path(path).write_bytes(b"".join(iter(lambda: file.read(PART_SIZE), b"")))


def with_pyarrow(up: bool, bucket: str, key: str, path: str) -> None:
    from pyarrow import fs

    remote = fs.S3FileSystem(
        endpoint_override=ENDPOINT,
        region=REGION,
        access_key=ACCESS_KEY,
        secret_key=SECRET_KEY,
        session_token=TOKEN,
    )
    if up:
        fs.copy_files(path, f"{bucket}/{key}", destination_filesystem=remote)
    else:
        fs.copy_files(f"{bucket}/{key}", path, source_filesystem=remote)


def with_obstore(up: bool, bucket: str, key: str, path: str) -> None:
    from obstore.store import S3Store

    store = S3Store(bucket, client_options={"allow_http": True})
    if up:
        store.put(key, Path(path))
    else:
        Path(path).write_bytes(store.get(key).bytes())


if __name__ == "__main__":
    library, direction, *names = sys.argv[1:]
    transfers = {
        "minio": with_minio,
        "s3fs": with_s3fs,
        "pyarrow": with_pyarrow,
        "obstore": with_obstore,
    }
    transfers[library](direction == "up", *names)
