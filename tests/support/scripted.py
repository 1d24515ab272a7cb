"""Small two-player Python games from a few functions: chance deals, and then the seats move."""

import types

import pyspiel

from team_solvers_games.base import CHANCE, TERMINAL, game_type

_DEFAULTS = {
    "deck": None,  # Its size, if cards are dealt. Otherwise chance rolls dice.
    "sides": 2,
    "loaded": False,  # Whether a die's higher sides are the likelier.
    "seen_by": [],  # For each card, the seats that see it.
    "turns": [0, 1],
    "secret": [],  # The turns that only the mover sees.
    "face": lambda card: card,  # What shows of a card.
    "told": lambda cards: "",  # What all hear of the cards.
    "legal": lambda seat, cards, moves: [0, 1],
    "payoff": lambda cards, moves: 0.0,  # Seat 0's, which seat 1 pays.
    "view": None,  # In place of the information state that the fields above give.
    "state_class": None,
    "name": "python_test_scripted",
    "fields": {},  # Of the game's type.
}


def scripted_game(**rules):
    assert set(rules) <= set(_DEFAULTS)
    return _Game(types.SimpleNamespace(**_DEFAULTS | rules))


class _Game(pyspiel.Game):
    def __init__(self, rules):
        width = max(rules.deck or 0, rules.sides, 10)
        info = pyspiel.GameInfo(width, width, 2, -1.0, 1.0, 0.0, len(rules.turns))
        super().__init__(game_type(rules.name, "Scripted", {}, **rules.fields), info, {})
        self.rules = rules

    def new_initial_state(self):
        return (self.rules.state_class or ScriptedState)(self)


class ScriptedState(pyspiel.State):
    def __init__(self, game):
        super().__init__(game)
        self.cards, self.moves = (), ()

    @property
    def rules(self):
        return self.get_game().rules

    def current_player(self):
        if len(self.cards) < len(self.rules.seen_by):
            return CHANCE
        return [*self.rules.turns, TERMINAL][len(self.moves)]

    def is_terminal(self):
        return self.current_player() == TERMINAL

    def chance_outcomes(self):
        rules = self.rules
        left = [card for card in range(rules.deck or 0) if card not in self.cards]
        weights = {own: 1 + own * rules.loaded for own in left or range(rules.sides)}
        return [(own, weight / sum(weights.values())) for own, weight in weights.items()]

    def _legal_actions(self, player):
        return sorted(self.rules.legal(player, self.cards, self.moves))

    def _apply_action(self, action):
        if self.current_player() == CHANCE:
            self.cards += (action,)
        else:
            self.moves += (action,)

    def information_state_string(self, player=None):
        rules, seat = self.rules, self.current_player() if player is None else player
        if rules.view:
            return rules.view(seat, self.cards, self.moves)
        dealt = zip(self.cards, rules.seen_by, strict=False)
        hand = sorted(rules.face(card) for card, seats in dealt if seat in seats)
        seen = [
            "?" if turn in rules.secret and rules.turns[turn] != seat else move
            for turn, move in enumerate(self.moves)
        ]
        return f"seat {seat} {hand} {rules.told(self.cards)} {seen}"

    def returns(self):
        gain = self.rules.payoff(self.cards, self.moves) if self.is_terminal() else 0.0
        return [gain, -gain]

    def __str__(self):
        return f"{self.cards} {self.moves}"
