"""The S3 wire protocol as values and functions. Nothing here does I/O."""
