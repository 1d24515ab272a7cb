"""Chooses a method from the game's structure."""

from __future__ import annotations

from team_solvers.solvers.schedule.routes import auto as solve

__all__ = ["solve"]
