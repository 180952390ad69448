"""The S3 operations, one feature a file. Each handler stands under its row of the table."""
