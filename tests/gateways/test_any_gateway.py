"""Any request may go to any gateway. `make test-cluster` runs these on GlusterFS too."""

from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice

import pytest
from botocore.exceptions import ClientError

from tests.gateways.counter import LOST_RACE, increment
from tests.support.access import (
    admin_client,
    allow,
    anonymous_client,
    new_user,
    policy,
    read,
    temporary_client,
)
from tests.support.checks import md5_etag, refused
from tests.support.uploads import PART, Multipart, data, expected_etag


@pytest.fixture(scope="module")
def clients(gateways):
    return [gateway.client() for gateway in gateways]


def at_once(work, clients, count):
    """What `work(client, number)` gives for each number, spread over the gateways."""
    with ThreadPoolExecutor(count) as threads:
        return list(threads.map(work, cycle(clients), range(count)))


@pytest.mark.parametrize("extra", [{}, {"ServerSideEncryption": "AES256"}], ids=["plain", "sse"])
def test_the_parts_of_one_upload_go_to_different_gateways(clients, bucket, extra):
    bodies = [data(PART, 1), data(PART, 2), data(PART, 3), b"the end"]
    upload = Multipart(clients[0], bucket, **extra)
    at_once(lambda s3, number: upload.send(number + 1, bodies[number], s3), clients, len(bodies))
    assert len(clients[1].list_parts(**upload.names)["Parts"]) == len(bodies)
    etags = set()
    for upload.s3 in reversed(clients):  # All but the first are repeats.
        etags.add(upload.complete()["ETag"])
    assert len(etags) == 1
    assert extra or etags == {expected_etag(bodies)}
    assert read(clients[0], bucket, "big") == b"".join(bodies)


def test_an_upload_that_one_aborts_is_gone_for_the_other(clients, bucket):
    upload = Multipart(clients[0], bucket)
    upload.send(1, b"part")
    clients[1].abort_multipart_upload(**upload.names)
    with refused("NoSuchUpload"):
        upload.send(2, b"part")


def test_of_many_who_create_one_key_exactly_one_wins(clients, bucket):
    def create(s3, number):
        try:
            s3.put_object(Bucket=bucket, Key="a/b", Body=b"%d" % number, IfNoneMatch="*")
        except ClientError as error:
            assert error.response["Error"]["Code"] in LOST_RACE
            return None
        return b"%d" % number

    (winner,) = filter(None, at_once(create, clients, 8))
    assert {read(s3, bucket, "a/b") for s3 in clients} == {winner}


def test_a_counter_loses_no_increment(clients, bucket):
    clients[0].put_object(Bucket=bucket, Key="counter", Body=b"0")
    made = at_once(lambda s3, _: [increment(s3, bucket) for _ in range(5)], clients, 4)
    assert sorted(value for values in made for value in values) == list(range(1, 21))


@pytest.mark.parametrize("key", ["plain", "hid//den"])
def test_a_key_that_is_being_replaced_is_always_there_and_whole(clients, bucket, key):
    where, writers = {"Bucket": bucket, "Key": key}, len(clients)
    clients[0].put_object(**where)

    def work(s3, number):
        for turn in range(15):
            if number < writers:
                s3.put_object(**where, Body=data(100 + turn, number))
                continue
            found = s3.get_object(**where)
            assert md5_etag(found["Body"].read()) == found["ETag"]
            assert s3.list_objects_v2(Bucket=bucket)["KeyCount"] == 1

    at_once(work, clients, 2 * writers)


def test_a_download_outlives_the_replacing_and_deleting_of_its_object(clients, bucket):
    # More than the sockets can hold, so most of it is read from the disk afterwards.
    where, content = {"Bucket": bucket, "Key": "key"}, data(5 * PART)
    clients[0].put_object(**where, Body=content)
    download = clients[1].get_object(**where)
    clients[0].put_object(**where, Body=b"other")
    clients[0].delete_object(**where)
    assert md5_etag(download["Body"].read()) == md5_etag(content)


@pytest.mark.parametrize("prefix", ["a/b/", "a//b/"], ids=["plain", "hidden"])
def test_folders_that_one_prunes_do_not_fail_anothers_writes(clients, bucket, prefix):
    def work(s3, number):
        key = f"{prefix}{number}"
        for _ in range(10):
            s3.put_object(Bucket=bucket, Key=key, Body=b"bytes")
            assert key in [entry["Key"] for entry in s3.list_objects(Bucket=bucket)["Contents"]]
            s3.delete_object(Bucket=bucket, Key=key)

    at_once(work, clients, 3)
    assert clients[0].list_objects_v2(Bucket=bucket)["KeyCount"] == 0


def test_versions_that_are_written_at_once_are_all_kept(clients, bucket):
    clients[0].put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    made = at_once(lambda s3, n: s3.put_object(Bucket=bucket, Key="k", Body=b"%d" % n), clients, 8)
    listed = [s3.list_object_versions(Bucket=bucket)["Versions"] for s3 in clients]
    assert listed[0] == listed[1]
    assert len(listed[0]) == 8
    for number, answer in enumerate(made):
        other = clients[(number + 1) % len(clients)]
        assert read(other, bucket, "k", VersionId=answer["VersionId"]) == b"%d" % number
    clients[1].delete_object(Bucket=bucket, Key="k", VersionId=listed[0][0]["VersionId"])
    assert clients[0].head_object(Bucket=bucket, Key="k")["ETag"] == listed[0][1]["ETag"]


def test_a_buckets_settings_hold_everywhere_at_once(gateways, clients, bucket):
    stranger = anonymous_client(gateways[1])
    clients[0].put_object(Bucket=bucket, Key="key", Body=b"bytes")
    public = policy(allow("s3:GetObject", f"{bucket}/*", "*"))
    for _ in range(2):
        with refused("AccessDenied"):
            read(stranger, bucket, "key")
        clients[0].put_bucket_policy(Bucket=bucket, Policy=public)
        assert read(stranger, bucket, "key") == b"bytes"
        clients[0].delete_bucket_policy(Bucket=bucket)


def test_settings_that_are_changed_at_once_are_all_kept(clients, bucket):
    rule = {"AllowedOrigins": ["*"], "AllowedMethods": ["GET"]}
    changes = [
        ("put_bucket_tagging", {"Tagging": {"TagSet": [{"Key": "a", "Value": "b"}]}}),
        ("put_bucket_cors", {"CORSConfiguration": {"CORSRules": [rule]}}),
        ("put_bucket_versioning", {"VersioningConfiguration": {"Status": "Enabled"}}),
    ]
    at_once(lambda s3, n: getattr(s3, changes[n][0])(Bucket=bucket, **changes[n][1]), clients, 3)
    for s3 in clients:
        assert s3.get_bucket_tagging(Bucket=bucket)["TagSet"]
        assert s3.get_bucket_cors(Bucket=bucket)["CORSRules"] == [rule]
        assert s3.get_bucket_versioning(Bucket=bucket)["Status"] == "Enabled"


def test_a_bucket_that_one_deletes_is_gone_for_the_other(clients, bucket):
    clients[1].head_bucket(Bucket=bucket)
    clients[0].delete_bucket(Bucket=bucket)
    with refused("NoSuchBucket"):
        clients[1].put_object(Bucket=bucket, Key="key")
    clients[0].create_bucket(Bucket=bucket)
    clients[1].put_object(Bucket=bucket, Key="key")


def test_users_and_their_temporary_keys_work_and_end_everywhere(gateways, bucket):
    first, second = gateways[:2]
    keys = new_user(first, allow("s3:*", f"{bucket}/*"))
    role = {"RoleArn": "arn:aws:iam::000000000000:role/any", "RoleSessionName": "session"}
    issued = second.client(keys, service="sts").assume_role(**role)["Credentials"]
    second.client(keys).put_object(Bucket=bucket, Key="key", Body=b"bytes")
    assert read(temporary_client(first, issued), bucket, "key") == b"bytes"
    admin_client(first).user_remove(keys[0])
    for client in (second.client(keys), temporary_client(second, issued)):
        with pytest.raises(ClientError, match=r"InvalidAccessKeyId|InvalidToken"):
            read(client, bucket, "key")


def test_each_page_of_a_listing_comes_from_another_gateway(clients, bucket):
    keys = sorted(["a", "a/b", "a//b", "b/c/d", "b/e", "z", "é"])
    for key in keys:
        clients[0].put_object(Bucket=bucket, Key=key)
    listed, more = [], {}
    for s3 in islice(cycle(clients), 4):
        page = s3.list_objects_v2(Bucket=bucket, MaxKeys=2, **more)
        listed += (entry["Key"] for entry in page["Contents"])
        more = {"ContinuationToken": page.get("NextContinuationToken")}
    assert (listed, page["IsTruncated"]) == (keys, False)


def test_an_outside_file_has_one_etag_everywhere(clients, bucket, folder):
    (folder / "file").write_bytes(b"by hand")
    (etag,) = {s3.head_object(Bucket=bucket, Key="file")["ETag"] for s3 in clients}
    clients[1].put_object(Bucket=bucket, Key="file", Body=b"by S3", IfMatch=etag)
    assert (folder / "file").read_bytes() == b"by S3"
