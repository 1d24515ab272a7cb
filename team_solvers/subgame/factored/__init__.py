"""Subgame solving in a factored game."""
