"""Finds the parts of a problem that are alike, such as suits, so that each is solved once."""
