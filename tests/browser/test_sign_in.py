import json
import re

from playwright.sync_api import expect


def test_a_browser_at_the_s3_address_signs_in_stays_in_and_signs_out(server, visitor):
    page = visitor.page
    page.goto(server.url)
    assert page.url == visitor.url
    visitor.sign_in(("alice-key", "wrong"), succeeds=False)
    expect(page.get_by_role("alert")).to_have_text("The access key or the secret key is wrong.")
    visitor.sign_in("alice")
    page.reload()
    expect(page.get_by_role("heading", name="Buckets", exact=True)).to_be_visible()
    expect(page.get_by_role("link", name="Requests")).to_have_count(0)
    kept = json.dumps([page.context.storage_state(), page.evaluate("({ ...sessionStorage })")])
    assert "alice-secret-key" not in kept + " ".join(visitor.requested)

    visitor.button("Sign out").click()
    expect(page.get_by_label("Access key")).to_be_focused()
    assert page.context.storage_state() == {"cookies": [], "origins": []}


def test_a_session_that_has_ended_leads_back_to_the_same_page(console, bucket):
    console.page.context.clear_cookies()
    console.open("settings", bucket=bucket)
    console.sees("The session has ended. Sign in again.")
    console.page.get_by_label("Access key").fill("minioadmin")
    console.page.get_by_label("Secret key").fill("minioadmin")
    console.button("Sign in").click()
    expect(console.region("Versioning")).to_contain_text("Off")


def test_a_key_sees_a_refusal_where_s3_would_refuse(visitor, s3, bucket, folder):
    s3.put_object(Bucket=bucket, Key="k", Body=b"x")
    visitor.sign_in("alice")
    visitor.button("Open by name").click()
    visitor.page.get_by_label("Bucket name").fill(bucket)
    visitor.confirm("Open")
    visitor.sees("This key may not do that")

    s3.put_bucket_acl(Bucket=bucket, GrantRead="id=alice")
    visitor.button("Try again").click()
    visitor.page.get_by_label("Select k").check()
    visitor.button("Delete", visitor.page.locator(".selection")).click()
    visitor.button("Delete", visitor.dialog).click()
    expect(visitor.dialog.get_by_role("alert")).to_contain_text("1 object could not be deleted")
    assert (folder / "k").exists()


def test_it_works_on_its_own_address_over_plain_http_from_another_machine(visitor, start_server):
    server = start_server("--console-address", "127.0.0.1:0", "--domain", "console.test")
    server.client().create_bucket(Bucket="files")
    address = re.search(r"^WebUI: (\S+)", server.log(), re.MULTILINE)[1]
    visitor.url = address.replace("127.0.0.1", "console.test")
    visitor.sign_in()
    assert not visitor.page.evaluate("isSecureContext")
    visitor.link("files Created just now").click()
    visitor.pick("Upload files", {"name": "a.txt", "mimeType": "text/plain", "buffer": b"hello"})
    visitor.names.click()
    assert visitor.download() == ("a.txt", b"hello")
    visitor.button("Share").click()
    visitor.confirm("Copy link")

    visitor.open("buckets")
    box = visitor.page.get_by_label("Filter buckets")
    box.press("ControlOrMeta+V")
    expect(box).to_have_value(re.compile(f"^http://console.test:{server.port}/files/a.txt"))
    assert visitor.page.goto(box.input_value()).text() == "hello"


def test_a_read_only_server_offers_no_changes_and_a_stopped_one_says_so(
    visitor, start_server, tmp_path
):
    (tmp_path / "data/files").mkdir(parents=True)
    server = start_server("--read-only")
    visitor.url = f"{server.url}/_console/"
    visitor.sign_in()
    visitor.open("browse", bucket="files")
    visitor.sees("This bucket is empty")
    expect(visitor.button("Upload files")).to_be_disabled()
    server.stop()
    visitor.button("Refresh").click()
    visitor.sees("The server cannot be reached")
