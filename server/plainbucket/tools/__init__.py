"""What the `etag`, `verify` and `scrub` commands do. The server imports none of it."""
