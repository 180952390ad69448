"""The image's install step, on only the files that a build would see. Run by `make test-docker`.

It downloads the dependencies, so its name keeps it out of `make test`.
"""

import os
import shutil
from pathlib import Path

from tests.cli.launch import launched, run

SOURCE = Path(__file__).parents[2]


def test_the_installed_tree_serves_without_its_source(tmp_path):
    context, target = tmp_path / "context", tmp_path / "opt"
    rules = (SOURCE / "docker/Dockerfile.dockerignore").read_text().split()
    for name in (rule[1:] for rule in rules if rule.startswith("!")):
        (context / name).parent.mkdir(parents=True, exist_ok=True)
        copy = shutil.copytree if (SOURCE / name).is_dir() else shutil.copy
        copy(SOURCE / name, context / name)
    installed = run(context / "docker/install", target)
    assert installed.returncode == 0, installed.stderr
    scripts = shutil.move(context / "docker/bin", tmp_path)
    shutil.rmtree(context)

    env = {
        "PATH": f"{scripts}:{target}/bin:{os.defpath}",
        "HOME": str(tmp_path),
        "PLAINBUCKET_URL_FILE": str(tmp_path / "url"),
    }
    command = "docker-entrypoint.sh", "server", "data", "--address", "127.0.0.1:0"
    with launched(*command, cwd=tmp_path, **env):
        assert run("plainbucket", "health", **env).returncode == 0
