"""The coin game, under the import path by which it was released."""

from team_solvers_games.coin import Coin, CoinGame

__all__ = ["Coin", "CoinGame"]
