"""An uploaded page is opened by someone who is signed in to the console."""

import pytest
from playwright.sync_api import expect

# It notes what it can reach, and then says that it has run.
SCRIPT = """
const attempt = async (act) => { try { return String(await act()); } catch { return "refused"; } };
Promise.all([
  attempt(() => localStorage.length),
  attempt(() => document.cookie),
  attempt(async () => (await fetch("/_console/api/s3", { credentials: "include" })).status),
  attempt(() => open("/_console/").localStorage.length),
]).then((reached) => { globalThis.reached = [origin, ...reached]; });
"""
SVG = (
    f'<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><script>{SCRIPT}</script></svg>'
)
PAGES = {
    "text/html": f"<script>{SCRIPT}</script>",
    "image/svg+xml": SVG,
    "application/xml": SVG,
    "image/png,text/html": f"<script>{SCRIPT}</script>",
    "unknown/unknown": f"<html><script>{SCRIPT}</script>",
}


@pytest.mark.parametrize("content_type", PAGES)
def test_on_the_s3_port_it_runs_but_cannot_reach_the_console(console, s3, bucket, content_type):
    s3.put_object(Bucket=bucket, Key="page", Body=PAGES[content_type], ContentType=content_type)
    tab = console.page.context.new_page()
    tab.goto(s3.generate_presigned_url("get_object", {"Bucket": bucket, "Key": "page"}))
    assert tab.wait_for_function("globalThis.reached").json_value() == ["null", *["refused"] * 4]


def test_in_the_console_it_does_not_run_at_all(console, s3, bucket):
    for content_type in ("text/html", "image/svg+xml"):
        s3.put_object(
            Bucket=bucket, Key=content_type, Body=PAGES[content_type], ContentType=content_type
        )
    console.open("object", bucket=bucket, key="text/html")
    expect(console.region("Preview")).to_contain_text("<script>")
    console.open("object", bucket=bucket, key="image/svg+xml")
    image = console.region("Preview").get_by_role("img")
    expect(image).to_have_js_property("naturalWidth", 9)
    with console.page.expect_download():  # as with "Open image in new tab"
        image.evaluate("image => { location.href = image.src; }")
    assert console.page.evaluate("globalThis.reached") is None
    assert len(console.page.context.pages) == 1


def test_a_page_on_another_port_gets_nothing_though_the_cookie_is_sent(
    console, s3, bucket, start_server
):
    s3.put_object(Bucket=bucket, Key="k", Body=SVG, ContentType="image/svg+xml")
    console.open("object", bucket=bucket, key="k")
    with_ticket = console.region("Preview").get_by_role("img").evaluate("image => image.src")
    other = start_server("--no-console", "--bucket", "site:public")
    page = f'<img src="{with_ticket}"><iframe src="{console.url}"></iframe>'
    other.client().put_object(Bucket="site", Key="page", Body=page, ContentType="text/html")
    tab = console.page.context.new_page()
    with tab.expect_console_message(lambda message: "frame-ancestors" in message.text):
        tab.goto(f"{other.url}/site/page")
    assert tab.locator("img").evaluate("image => image.naturalWidth") == 0

    post = """url => fetch(url, { method: "POST", mode: "no-cors", credentials: "include" })
        .catch(() => "refused")"""
    assert tab.evaluate(post, f"{console.url}api/s3?bucket={bucket}&key=new&uploads") == "refused"
    console.open("requests")
    console.page.get_by_role("searchbox").fill(bucket)
    console.page.get_by_label("Include the console's").check()
    expect(console.page.get_by_text("a console request from another origin")).to_have_count(2)
    assert "Uploads" not in s3.list_multipart_uploads(Bucket=bucket)


def test_an_ordinary_site_keeps_its_styles_scripts_and_links(server, visitor, s3, bucket):
    files = {
        "index.html": '<link rel="stylesheet" href="a.css"><a href="next.html"></a>'
        '<script src="a.js"></script>',
        "a.css": "a { color: rgb(1, 2, 3) }",
        "a.js": 'document.querySelector("a").textContent = "next"',
        "next.html": "<h1>arrived</h1>",
    }
    types = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
    for key, body in files.items():
        content_type = types[key.rpartition(".")[2]]
        s3.put_object(
            Bucket=bucket, Key=key, Body=body, ContentType=content_type, ACL="public-read"
        )
    visitor.page.goto(f"{server.url}/{bucket}/index.html")
    link = visitor.page.get_by_role("link", name="next")
    expect(link).to_have_css("color", "rgb(1, 2, 3)")
    link.click()
    visitor.sees("arrived")


def test_its_modules_load_once_the_bucket_allows_any_origin(server, visitor, s3, bucket):
    rule = {"AllowedOrigins": ["*"], "AllowedMethods": ["GET"]}
    s3.put_bucket_cors(Bucket=bucket, CORSConfiguration={"CORSRules": [rule]})
    for key, content_type, body in [
        ("index.html", "text/html", '<body><script type="module" src="a.js"></script>'),
        ("a.js", "text/javascript", 'document.body.append("loaded")'),
    ]:
        s3.put_object(
            Bucket=bucket, Key=key, Body=body, ContentType=content_type, ACL="public-read"
        )
    visitor.page.goto(f"{server.url}/{bucket}/index.html")
    visitor.sees("loaded")
