"""A person at the terminal, in one seat among the bots."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Mapping

import numpy as np
import pyspiel
from open_spiel.python.algorithms.evaluate_bots import evaluate_bots

from team_solvers.base.text import counted, one_line, seat_list
from team_solvers.policies.bots import TeamBot
from team_solvers_games.naming import action_name, seat_names
from team_solvers_games.typed_moves import find_action

_QUIT = ("q", "quit", "exit")


class _Person(pyspiel.Bot):
    """Is shown its own information state, and the action that its side's plan has for it."""

    def __init__(self, adviser: TeamBot) -> None:
        super().__init__()
        self._adviser, self._seat = adviser, adviser.seat

    def restart_at(self, state: pyspiel.State) -> None:
        self._adviser.restart_at(state)

    def step(self, state: pyspiel.State) -> int:
        names = {
            action: one_line(action_name(state, self._seat, action))
            for action in state.legal_actions(self._seat)
        }
        print("  you see ", _indented(self._adviser.key_of(state, self._seat)))
        print("  actions ", "   ".join(f"[{n}] {name}" for n, name in enumerate(names.values(), 1)))
        advice = self._adviser.step(state) if len(self._adviser.policy.seats) > 1 else None
        hint = "" if advice is None else f" (Enter follows your side's plan: {names[advice]})"
        while True:
            answer = input(f"  your move{hint}: ").strip()
            action = _read_action(answer, names) if answer else advice
            if action is not None:
                return action
            if answer.lower() in _QUIT:
                raise EOFError
            print(f"  Type a number from 1 to {len(names)}, an action's name, or q to quit.")


def _read_action(answer: str, names: Mapping[int, str]) -> int | None:
    numbered = {str(number): action for number, action in enumerate(names, 1)}
    return numbered.get(answer, find_action(answer, names))


def _indented(text: str) -> str:
    return ("\n" + " " * 11).join(map(one_line, text.strip().splitlines() or [""]))


def play_with_person(
    game: pyspiel.Game, bots: list[TeamBot], seat: int, episodes: int | None, seed: int
) -> None:
    """Plays until the episodes are over, the person quits, or the input ends."""
    side, random, payoffs = bots[seat].policy.seats, np.random.default_rng(seed), []
    mates = [other for other in side if other != seat]
    rivals = [other for other in range(len(bots)) if other not in side]
    players = [*bots[:seat], _Person(bots[seat]), *bots[seat + 1 :]]
    company = f", with {seat_list(mates, seat_names(game))}" if mates else ""
    you, others = (seat_list(seats, seat_names(game)) for seats in ([seat], rivals))
    print(f"You are {you}{company}, against {others}. Type q to quit.")
    who = "your side" if mates else "you"
    try:
        with contextlib.suppress(EOFError):
            for episode in itertools.islice(itertools.count(1), episodes):
                print(f"\nEpisode {episode}")
                state = game.new_initial_state()
                returns = evaluate_bots(state, players, random)
                payoffs.append(sum(returns[member] for member in side))
                print("  the end ", _indented(str(state).replace(" | ", "\n")))
                print(f"  payoff   {payoffs[-1]:+zg} for {who}; {sum(payoffs):+zg} so far")
                if episodes is None and input("  Enter plays again, q quits: ").strip() in _QUIT:
                    break
    finally:
        mean = f", {np.mean(payoffs):+z.3g} on average" if payoffs else ""
        print(f"\n{counted(len(payoffs), 'episode')}: {sum(payoffs):+zg} for {who}{mean}.")
