import os

import pytest
from playwright.sync_api import expect

from tests.support.checks import snapshot

#: Each key, with the links that lead to it as they are shown.
AWKWARD = {
    "a+b c%20?#&=.txt": ["a+b c%20?#&=.txt"],
    "<img src=x onerror=alert(1)>": ["<img src=x onerror=alert(1)>"],
    "../up": ["../", "up"],
    "/a//b": ["/", "a/", "/", "b"],
    ".": ["."],
    " padded name ": ["␣padded name␣"],
    "__proto__/constructor": ["__proto__/", "constructor"],
    "猫/ü🙂": ["猫/", "ü🙂"],
    "line\r\nbreak": ["line\\r\\nbreak"],
    "bell\x07\u202egpj.exe": ["bellU+0007U+202Egpj.exe"],
    "x" * 1024: ["x" * 1024],
}


def keys(s3, bucket):
    return [each["Key"] for each in s3.list_objects_v2(Bucket=bucket).get("Contents", [])]


def test_a_bucket_is_created_and_deleted(server, console, bucket_name):
    console.button("Create bucket").first.click()
    console.page.get_by_label("Bucket name").fill("No_Good")
    console.page.keyboard.press("Enter")
    expect(console.dialog).to_contain_text("InvalidBucketName")
    console.page.get_by_label("Bucket name").fill(bucket_name)
    console.confirm("Create")
    console.sees("This bucket is empty")
    (server.root / bucket_name / "file").write_text("x")

    console.link("Settings").click()
    console.button("Delete bucket").click()
    console.button("Delete", console.dialog).click()
    expect(console.dialog).to_contain_text("BucketNotEmpty")
    (server.root / bucket_name / "file").unlink()
    console.confirm("Delete")
    assert not (server.root / bucket_name).exists()


def test_a_missing_bucket_offers_nothing_but_another_try(console, s3, bucket_name):
    console.open("settings", bucket=bucket_name)
    console.sees("There is no such bucket")
    expect(console.page.get_by_role("main").get_by_role("button")).to_have_text(["Try again"])
    s3.create_bucket(Bucket=bucket_name)
    console.button("Try again").click()
    expect(console.region("Versioning")).to_contain_text("Off")


def test_awkward_keys_are_shown_as_text_and_can_be_fetched_shared_and_deleted(console, s3, bucket):
    for key in AWKWARD:
        s3.put_object(Bucket=bucket, Key=key, Body=f"holds {key}".encode())
    for key, links in AWKWARD.items():
        console.open("browse", bucket=bucket)
        for depth, name in enumerate(links):
            expect(console.page.locator(".toolbar .breadcrumbs a")).to_have_count(depth + 1)
            console.names.filter(has=console.page.get_by_text(name, exact=True)).click()
        expect(console.page.get_by_role("heading", level=1)).to_have_text(links[-1])
        assert console.download()[1] == f"holds {key}".encode()
        console.button("Share").click()
        link = console.page.get_by_label("Presigned link")
        expect(link).not_to_have_value("")
        fetch = "url => fetch(url).then(response => response.text())"
        assert console.page.evaluate(fetch, link.input_value()) == f"holds {key}"
        console.page.keyboard.press("Escape")
        console.button("Delete").click()
        console.confirm("Delete")
        assert key not in keys(s3, bucket)


def test_100_000_keys_are_paged_and_filtered(console, bucket, folder):
    for number in range(100_000):
        if number % 1000 == 0:
            (first := folder / f"{number:06}").touch()
        else:
            os.link(first, folder / f"{number:06}")
    console.open("browse", bucket=bucket)
    expect(console.names).to_have_text([f"{n:06}" for n in range(100)])
    console.button("Next").click()
    console.link("000100").click()
    console.sees("Written outside S3")
    console.page.go_back()
    expect(console.names).to_have_text([f"{n:06}" for n in range(100, 200)])
    console.button("Previous").click()
    expect(console.names.first).to_have_text("000000")

    console.page.get_by_label("Filter by prefix").fill("09999")
    expect(console.names).to_have_text([f"{n:06}" for n in range(99_990, 100_000)])
    console.page.get_by_label("Filter by prefix").fill("x")
    console.sees("Nothing matches")
    assert len([url for url in console.requested if "list-type" in url]) == 6


def test_a_folder_is_deleted_with_all_in_it_but_only_after_asking(console, s3, bucket, folder):
    (folder / "big/deep").mkdir(parents=True)
    for number in range(1005):
        (folder / f"big/deep/{number}").touch()
    for key in ("big-sister", "one", "two"):
        s3.put_object(Bucket=bucket, Key=key)
    before = snapshot(folder)
    console.open("browse", bucket=bucket)
    console.page.get_by_label("Select big/").check()
    console.page.get_by_label("Select one").check()
    delete = console.button("Delete", console.page.locator(".selection"))
    delete.click()
    expect(console.dialog).to_contain_text("Delete 1 folder and 1 object?")
    console.page.keyboard.press("Enter")  # Cancel has the focus.
    expect(console.dialog).to_have_count(0)
    assert snapshot(folder) == before

    delete.click()
    console.confirm("Delete")
    expect(console.names).to_have_text(["big-sister", "two"])
    assert keys(s3, bucket) == ["big-sister", "two"]


def test_a_new_folder_is_a_real_one(console, bucket, folder):
    console.open("browse", bucket=bucket)
    console.button("New folder").click()
    console.page.get_by_label("Folder name").fill("new one")
    console.confirm("Create")
    console.sees("This folder is empty")
    assert (folder / "new one").is_dir()


def test_the_keyboard_filters_moves_and_opens(console, s3, bucket):
    for key in ("a", "b1", "b2"):
        s3.put_object(Bucket=bucket, Key=key)
    console.open("browse", bucket=bucket)
    expect(console.names).to_have_count(3)
    console.page.keyboard.type("/b")
    expect(console.names).to_have_text(["b1", "b2"])
    for key in ("ArrowDown", "j", "Enter"):
        console.page.keyboard.press(key)
    expect(console.page.get_by_role("heading", level=1)).to_have_text("b2")


def test_the_theme_follows_the_system_until_one_is_chosen(console):
    body = console.page.locator("body")
    console.page.emulate_media(color_scheme="dark")
    expect(body).to_have_css("background-color", "rgb(17, 20, 19)")
    console.button("Switch between light and dark").click()
    console.page.reload()
    expect(body).to_have_css("background-color", "rgb(247, 247, 245)")


@pytest.mark.parametrize("name", ["buckets", "browse", "object", "uploads", "settings", "requests"])
def test_nothing_sticks_out_of_a_narrow_window(console, s3, versioned, name):
    key = "long-" * 40
    s3.put_object(Bucket=versioned, Key=key, Body=b"wide " * 99, Metadata={"m" * 80: "v" * 200})
    s3.create_multipart_upload(Bucket=versioned, Key=key)
    console.page.set_viewport_size({"width": 360, "height": 700})
    console.open(name, bucket=versioned, key=key)
    expect(console.page.locator("main .card:not(:has(table:not(:has(td))))").first).to_be_visible()
    expect(console.page.locator("[aria-busy]")).to_have_count(0)
    overflows = "boxes => boxes.map(box => box.scrollWidth - box.clientWidth)"
    assert max(console.page.locator("html, .card").evaluate_all(overflows)) == 0


@pytest.mark.parametrize("width", [360, 900])
def test_a_refused_key_is_not_cut_short_in_a_narrow_window(server, console, bucket, width):
    server.request("GET", f"/{bucket}/2026/cat.jpg", account=None)
    console.page.set_viewport_size({"width": width, "height": 700})
    console.open("requests")
    cell = console.page.get_by_role("cell", name=f"{bucket}/2026/cat.jpg", exact=True)
    assert cell.evaluate("cell => cell.scrollWidth - cell.clientWidth") == 0
