import hashlib

import pytest

from tests.support.checks import MIB, refused
from tests.support.uploads import data


@pytest.mark.parametrize("options", [{}, {"ServerSideEncryption": "AES256"}])
def test_a_torrent_has_the_digest_of_each_piece_and_the_url(server, s3, bucket, options):
    body = data(MIB + 10)
    s3.put_object(Bucket=bucket, Key="d/k", Body=body, **options)
    name, url = f"{bucket}_d_k".encode(), f"{server.url}/{bucket}/d/k".encode()
    pieces = hashlib.sha1(body[:MIB]).digest() + hashlib.sha1(body[MIB:]).digest()
    assert s3.get_object_torrent(Bucket=bucket, Key="d/k")["Body"].read() == (
        b"d4:infod6:lengthi1048586e4:name%d:%b12:piece lengthi1048576e"
        b"6:pieces40:%be8:url-list%d:%be" % (len(name), name, pieces, len(url), url)
    )


def test_there_is_no_torrent_of_an_object_under_a_customers_key(s3, bucket):
    s3.put_object(Bucket=bucket, Key="k", SSECustomerAlgorithm="AES256", SSECustomerKey="k" * 32)
    with refused("InvalidRequest", 400):
        s3.get_object_torrent(Bucket=bucket, Key="k")
