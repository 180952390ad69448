"""The progress bar, as each of the three commands feeds it."""

import pytest
from click.testing import CliRunner
from rich.progress import Progress

from plainbucket.cli import main
from plainbucket.tools.terminal import Terminal

FILES, SIZE = 3, 1000


@pytest.mark.parametrize("command", ["etag", "verify", "scrub"])
def test_the_bar_knows_the_whole_run_before_the_first_file(start_server, monkeypatch, command):
    server = start_server("--bucket", "box")
    s3, folder = server.client(), server.root / "box"
    for number in range(FILES):
        s3.put_object(Bucket="box", Key=str(number), Body=bytes(SIZE))
    arguments = {
        "etag": folder.glob("[0-9]"),
        "verify": [folder, "s3://box", "--endpoint-url", server.url],
        "scrub": [server.root],
    }
    bar = Progress(disable=True)
    bar.add_task("", total=None)
    totals = []

    class Watched(Terminal):
        def __init__(self, as_json, _):
            super().__init__(as_json, bar)

        def expect(self, size):
            super().expect(size)
            totals.append(bar.tasks[0].total)

    monkeypatch.setattr("plainbucket.tools.terminal.Terminal", Watched)
    keys = {"AWS_ACCESS_KEY_ID": "minioadmin", "AWS_SECRET_ACCESS_KEY": "minioadmin"}
    result = CliRunner(env=keys).invoke(main, [command, *map(str, arguments[command])])
    assert result.exit_code == 0
    assert [totals[0], bar.tasks[0].total, bar.tasks[0].completed] == [FILES * SIZE] * 3
