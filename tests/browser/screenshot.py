"""Take the README's picture of the console: `python -m tests.browser.screenshot FILE.png`."""

import io
import os
import random
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.driver import Driver, chromium
from tests.support.server import ServerProcess

BUCKET, KEY = "datasets", "weather/2026/readings.csv"
STATIONS = ("Bergen", "Gdansk", "Lisbon", "Porto", "Tallinn", "Trieste")


def readings(count):
    between = random.Random(0).uniform
    yield "time,station,celsius\n"
    for number in range(count):
        minute, station = divmod(number, len(STATIONS))
        time = f"{minute // 60 % 24:02}:{minute % 60:02}"
        yield f"{time},{STATIONS[station]},{between(2, 18):.1f}\n"


def fill(s3):
    for name in ("backups", BUCKET, "photos", "website"):
        s3.create_bucket(Bucket=name)
    described = {
        "ContentType": "text/csv",
        "Metadata": {"source": "station-feed", "schema": "v3"},
        "Tagging": "team=forecast&stage=raw",
    }
    body = io.BytesIO("".join(readings(1_200_000)).encode())
    s3.upload_fileobj(body, BUCKET, KEY, ExtraArgs=described)


def capture(server, path):
    with chromium("--disable-lcd-text") as browser:
        page = browser.new_page(locale="en-US", viewport={"width": 1320, "height": 940})
        console = Driver(page, f"{server.url}/_console/")
        console.sign_in()
        expect(console.link(f"{BUCKET} Created just now")).to_be_visible()
        console.open("object", bucket=BUCKET, key=KEY)
        expect(console.region("Preview")).to_contain_text(STATIONS[0])
        page.screenshot(path=path, animations="disabled")


if __name__ == "__main__":
    os.environ["AWS_CONFIG_FILE"] = os.devnull  # It could set another part size.
    with tempfile.TemporaryDirectory() as folder:
        server = ServerProcess(Path(folder, "data"))
        try:
            fill(server.client())
            capture(server, sys.argv[1])
        finally:
            server.stop()
