from playwright.sync_api import expect

from tests.support.access import deny, policy
from tests.support.checks import refused


def test_requests_arrive_live_with_the_reason_for_each_refusal(server, console, s3, alice, bucket):
    shut = deny("s3:GetObject", f"{bucket}/*", "*", Sid="Shut")
    s3.put_bucket_policy(Bucket=bucket, Policy=policy(shut))
    console.open("requests")
    console.page.get_by_role("searchbox").fill(bucket)
    operations = console.page.locator("td.operation")
    expect(operations).to_have_text(["PutBucketPolicy", "CreateBucket"])

    s3.put_object(Bucket=bucket, Key="<b>k</b>")
    with refused("AccessDenied"):
        alice.get_object(Bucket=bucket, Key="<b>k</b>")
    with refused("SignatureDoesNotMatch"):
        server.client(("minioadmin", "wrong")).delete_object(Bucket=bucket, Key="k")
    expect(operations).to_have_count(5)
    console.page.get_by_label("Errors only").check()
    expect(operations).to_have_text(["DeleteObject", "GetObject"])
    console.sees(f'{bucket}/<b>k</b>: statement "Shut" of the bucket policy denies it')
    console.button("DeleteObject").click()
    expect(console.page.locator("pre").last).to_contain_text(f"DELETE\n/{bucket}/k\n")
    console.sees("Signature=(hidden)")


def test_what_was_sent_during_a_pause_shows_after_it(console, s3, bucket):
    console.open("requests")
    console.sees("Live")
    console.button("Pause").click()
    console.button("Clear").click()
    s3.head_bucket(Bucket=bucket)
    console.sees("Waiting for requests")
    console.button("Resume").click()
    expect(console.page.locator("td.operation")).to_have_text(["HeadBucket"])


def test_other_keys_are_told_that_the_list_is_for_root(visitor):
    visitor.sign_in("alice")
    visitor.open("requests")
    visitor.sees("Only the root keys may see the requests.")
