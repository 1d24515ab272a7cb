"""Subgame solving in a factored game, for a team against one opponent."""
