import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.driver import Driver

# The limits only keep a failing test from hanging.
expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert path, "Install Chromium, or set CHROMIUM to its path."
    # console.test stands for another machine: browsers treat localhost as secure, and not it.
    flags = ["--disable-gpu", "--no-proxy-server", "--host-resolver-rules=MAP *.test 127.0.0.1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def visitor(browser, server):
    """A new browser profile. Its test fails on any script error, CSP violation or outside load."""
    with browser.new_context(locale="en-US") as context:
        driver = Driver(context.new_page(), f"{server.url}/_console/")
        yield driver
    assert driver.problems == []


@pytest.fixture
def console(visitor):
    """Signed in with the root keys."""
    visitor.sign_in()
    return visitor


@pytest.fixture
def versioned(s3, bucket):
    s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    return bucket
