"""Decides which worker runs next, from estimated costs and never from the clock."""
