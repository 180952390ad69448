"""Using the console as a person does: by the names on the screen."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode, urlsplit

from playwright.sync_api import expect, sync_playwright

from tests.support.server import KEYS

# The limit only keeps a failing test from hanging.
expect.set_options(timeout=30_000)

# The browser reports each refused request, and that it heeds this header only where it is secure.
_EXPECTED = ("Failed to load resource", "The Cross-Origin-Opener-Policy header has been ignored")
# console.test stands for another machine: browsers treat localhost as secure, and not it.
_HOSTS = "MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


@contextmanager
def chromium(*flags):
    """A headless browser that can reach only this machine."""
    path = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert path, "Install Chromium, or set CHROMIUM to its path."
    flags = ["--disable-gpu", "--no-proxy-server", f"--host-resolver-rules={_HOSTS}", *flags]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=flags)


class Driver:
    def __init__(self, page, url):
        self.page = page
        self.url = url
        self.problems = []
        self.requested = []
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("console", self._note_message)
        page.on("request", self._note_request)

    def sign_in(self, account="root", *, succeeds=True):
        access_key, secret_key = KEYS.get(account, account)
        self.page.goto(self.url)
        self.page.get_by_label("Access key").fill(access_key)
        self.page.get_by_label("Secret key").fill(secret_key)
        self.page.keyboard.press("Enter")
        if succeeds:
            expect(self.button("Sign out")).to_be_visible()

    def open(self, name, **query):
        self.page.goto(f"{self.url}#/{name}?{urlencode(query)}")

    def button(self, name, within=None):
        return (within or self.page).get_by_role("button", name=name, exact=True)

    def link(self, name):
        return self.page.get_by_role("main").get_by_role("link", name=name, exact=True)

    def region(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    @property
    def dialog(self):
        return self.page.get_by_role("dialog")

    @property
    def names(self):
        """Of the rows of a listing."""
        return self.page.locator("table.objects td.name a")

    def confirm(self, name):
        self.button(name, self.dialog).click()
        expect(self.dialog).to_have_count(0)

    def sees(self, text, within=None):
        expect((within or self.page).get_by_text(text).first).to_be_visible()

    def pick(self, label, files):
        with self.page.expect_file_chooser() as chooser:
            self.button(label).click()
        chooser.value.set_files(files)

    def drop(self, *paths):
        """A real drag from the desktop, which alone gives the page a folder's entries."""
        session = self.page.context.new_cdp_session(self.page)
        data = {"items": [], "files": [str(path) for path in paths], "dragOperationsMask": 1}
        for step in ("dragEnter", "dragOver", "drop"):
            session.send(
                "Input.dispatchDragEvent", {"type": step, "x": 600, "y": 400, "data": data}
            )

    def download(self):
        with self.page.expect_download() as download:
            self.button("Download").click()
        return download.value.suggested_filename, Path(download.value.path()).read_bytes()

    def _note_message(self, message):
        if message.type == "error" and not message.text.startswith(_EXPECTED):
            self.problems.append(message.text)

    def _note_request(self, request):
        self.requested.append(request.url)
        if urlsplit(request.url).hostname not in ("127.0.0.1", "console.test"):
            self.problems.append(request.url)
