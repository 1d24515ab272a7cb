"""The saved format, which docs/file-format.md describes, and CSV."""
