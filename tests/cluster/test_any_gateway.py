"""The cases for two servers on a local folder, here for three on their own mounts."""

from tests.gateways.test_any_gateway import *  # noqa: F403
