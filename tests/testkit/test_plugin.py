import sys

from tests.cli.launch import run

USERS_TESTS = """
import subprocess, sys
import boto3, pytest

@pytest.mark.parametrize("round", range(4))
def test_each_server_is_empty(s3_server, round):
    s3 = s3_server.client()
    assert s3.list_buckets()["Buckets"] == []
    s3.create_bucket(Bucket="files")
    s3_server.faults.add(error="AccessDenied")

def test_unchanged_code_and_subprocesses_reach_it(s3_env):
    assert boto3.client("s3").meta.endpoint_url == s3_env.url
    boto3.client("s3").create_bucket(Bucket="files")
    script = "import boto3; boto3.client('s3').put_object(Bucket='files', Key='k', Body=b'x')"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert (s3_env.root / "files/k").read_bytes() == b"x"
"""


def test_a_users_tests_pass_under_xdist_whatever_their_aws_settings(tmp_path):
    (tmp_path / "test_app.py").write_text(USERS_TESTS)
    result = run(
        *(sys.executable, "-m", "pytest", tmp_path, "--basetemp", tmp_path / "temp", "-n", "2"),
        *("-p", "xdist.plugin", "-p", "plainbucket.testkit.plugin"),
        PYTEST_DISABLE_PLUGIN_AUTOLOAD="1",
        AWS_PROFILE="production",
        AWS_SESSION_TOKEN="stale",
        http_proxy="http://127.0.0.1:1",
    )
    assert "5 passed" in result.stdout, result.stdout


def test_loading_the_plugin_imports_nothing_else():
    script = (
        "import sys, pytest; before = set(sys.modules); import plainbucket.testkit.plugin;"
        "print(*sorted(set(sys.modules) - before))"
    )
    loaded = run(sys.executable, "-c", script).stdout.split()
    assert loaded == ["plainbucket", "plainbucket.testkit", "plainbucket.testkit.plugin"]
