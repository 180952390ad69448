"""What the cases stand on: the server under test, clients for it, and the report."""
