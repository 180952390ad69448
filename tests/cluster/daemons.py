"""Running Debian's servers and their clients."""

import socket
import subprocess

from tests.support.checks import eventually


def run(*command, check=True):
    """A command's output. If it fails, the error shows all that it said."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 or not check, f"{command}: {done.stdout}{done.stderr}"
    return done.stdout if check else done.stdout + done.stderr


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Daemon:
    """A server that stays in the foreground. It has started once `is_ready` says so."""

    def __init__(self, log, *command, is_ready):
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

        def has_started():
            assert self.process.poll() is None, f"{command[0]} ended:\n{log.read_text()[-4000:]}"
            return is_ready()

        eventually(has_started, 120)

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(20)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
