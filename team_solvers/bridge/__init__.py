"""Bridge endings and suit combinations, as `Rules`. docs/bridge.md is the users' guide."""
