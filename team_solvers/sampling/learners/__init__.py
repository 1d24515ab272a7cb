"""Each file learns one side's response from an `Environment`."""
