"""What the tests share: real server processes, and clients for them."""
