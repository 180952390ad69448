"""plainbucket inside another Python program: `Server`, `create_app` and the pytest fixtures."""
