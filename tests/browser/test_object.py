import base64
import gzip
import hashlib

from playwright.sync_api import expect

from tests.support.checks import MIB
from tests.support.uploads import Multipart

ONE_PIXEL = base64.b64decode("R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7")


def test_a_small_object_shows_its_md5_checksum_metadata_and_tags_as_text(console, s3, bucket):
    markup = "<img src=x onerror=alert(1)>"
    stored = s3.put_object(
        Bucket=bucket, Key="k", Body=markup, Metadata={"note": markup}, Tagging="stage=gold"
    )
    console.open("object", bucket=bucket, key="k")
    expect(console.region("Preview").locator("pre")).to_have_text(markup)
    expect(console.region("ETag")).to_contain_text(hashlib.md5(markup.encode()).hexdigest())
    expect(console.region("ETag")).to_contain_text("MD5 of the bytes")
    expect(console.region("Details")).to_contain_text(stored["ChecksumCRC32"])
    expect(console.region("Metadata").locator("dt, dd")).to_have_text(["note", markup])
    expect(console.region("Tags").locator("dt, dd")).to_have_text(["stage", "gold"])


def test_a_multipart_etag_is_explained_part_by_part(console, s3, bucket):
    bodies = [bytes(5 * MIB), b"end"]
    upload = Multipart(s3, bucket, "k")
    for number, body in enumerate(bodies, 1):
        upload.send(number, body)
    etag = upload.complete()["ETag"]
    console.open("object", bucket=bucket, key="k")
    first, second = (hashlib.md5(body).hexdigest() for body in bodies)
    card = console.region("ETag")
    expect(card.get_by_role("cell")).to_have_text(["1", "5 MiB", first, "2", "3 B", second])
    expect(card.locator(".etag code")).to_have_text([etag[1:33], "-2"])
    console.sees("This kind of file cannot be shown here.")


def test_an_etag_that_is_no_md5_is_not_called_one(console, s3, bucket, folder):
    (folder / "copied").write_text("x")
    console.open("object", bucket=bucket, key="copied")
    expect(console.region("ETag")).to_contain_text("Written outside S3")
    s3.put_object(Bucket=bucket, Key="kms", ServerSideEncryption="aws:kms", SSEKMSKeyId="key")
    console.open("object", bucket=bucket, key="kms")
    expect(console.region("ETag")).to_contain_text("is not the MD5 of its bytes")


def test_images_json_and_long_or_compressed_text_are_previewed(console, s3, bucket):
    def preview(key, body, **headers):
        s3.put_object(Bucket=bucket, Key=key, Body=body, **headers)
        console.open("object", bucket=bucket, key=key)
        expect(console.page.get_by_role("heading", level=1)).to_have_text(key)
        return console.region("Preview")

    expect(preview("untyped.gif", ONE_PIXEL).get_by_role("img")).to_have_js_property("width", 1)
    source = preview("j", '{"id":12345678901234567890,"s":"a,\\"[","e":[ ],"l":[1.0]}').locator(
        "pre"
    )
    assert source.text_content() == (
        '{\n  "id": 12345678901234567890,\n  "s": "a,\\"[",\n  "e": [ ],\n  "l": [\n    1.0\n  ]\n}'
    )
    expect(preview("long", "猫" * MIB)).to_contain_text("Only the start is shown, of 3 MiB.")
    expect(preview("fake.png", "words", ContentType="image/png").locator("pre")).to_have_text(
        "words"
    )
    packed = gzip.compress(b"unpacked")
    expect(preview("z", packed, ContentEncoding="gzip").locator("pre")).to_have_text("unpacked")
    assert console.download() == ("z", packed)


def test_an_old_version_is_viewed_and_restored_with_its_encryption(console, s3, versioned):
    key = {"Bucket": versioned, "Key": "a b+?"}
    s3.put_object(**key, Body=b"first", ServerSideEncryption="AES256", Metadata={"n": "1"})
    s3.put_object(**key, Body=b"second")
    s3.put_object(Bucket=versioned, Key="a b+?longer")
    console.open("object", bucket=versioned, key=key["Key"])
    versions = console.region("Versions")
    expect(versions.get_by_role("link")).to_have_count(2)
    versions.get_by_role("link").last.click()
    expect(console.region("Preview")).to_contain_text("first")
    assert console.download()[1] == b"first"
    console.button("Restore").click()
    console.confirm("Restore")
    expect(versions.get_by_role("link")).to_have_count(3)
    found = s3.get_object(**key)
    assert (found["Body"].read(), found["Metadata"]) == (b"first", {"n": "1"})
    assert found["ServerSideEncryption"] == "AES256"


def test_a_deleted_object_is_found_and_brought_back(console, s3, versioned, folder):
    s3.put_object(Bucket=versioned, Key="gone", Body=b"data")
    s3.delete_object(Bucket=versioned, Key="gone")
    console.open("browse", bucket=versioned)
    console.sees("This bucket is empty")
    console.page.get_by_label("Show deleted").check()
    console.link("gone").click()
    console.sees("There is no such object")
    console.button("Delete this version").first.click()
    console.confirm("Delete")
    expect(console.region("Preview")).to_contain_text("data")
    assert (folder / "gone").read_bytes() == b"data"
