"""Workers make tasks for a quota of work, and take in the answers. They decide nothing."""
