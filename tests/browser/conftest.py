import pytest

from tests.browser.driver import Driver, chromium


@pytest.fixture(scope="session")
def browser():
    with chromium() as launched:
        yield launched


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
