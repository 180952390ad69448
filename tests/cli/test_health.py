import socket

import pytest
from click.testing import CliRunner

from plainbucket.cli import main


def health(*arguments, **env):
    return CliRunner().invoke(main, ["health", *arguments], env=env)


def test_a_server_is_found_by_url_by_variable_and_by_file(server, tmp_path):
    (tmp_path / "url").write_text(f"{server.url}\n")
    for result in (
        health(server.url),
        health(MINIO_ADDRESS=f":{server.port}"),
        health(PLAINBUCKET_ADDRESS=f"0.0.0.0:{server.port}"),
        health(PLAINBUCKET_URL_FILE=str(tmp_path / "url")),
    ):
        assert (result.exit_code, result.output) == (0, f"{server.url} is ready\n")


def test_no_server_is_status_1():
    with socket.socket() as unserved:
        unserved.bind(("127.0.0.1", 0))
        result = health(f"127.0.0.1:{unserved.getsockname()[1]}", "--wait", "0.1")
    assert result.exit_code == 1 and "is not ready" in result.output


@pytest.mark.parametrize("url", ["ftp://localhost", "http://", "localhost:port", "http://["])
def test_a_bad_url_is_a_usage_error(url):
    result = health(url)
    assert result.exit_code == 2 and "not a URL" in result.output
