"""Seeded random games with perfect recall, small enough for `brute_force`."""

import collections
import contextlib
import dataclasses
import itertools
import math
import random
import re

import pyspiel

from team_solvers_games.base import (
    CHANCE,
    SIMULTANEOUS,
    TERMINAL,
    PythonGame,
    PythonState,
    Shared,
    game_type,
)

_NAMES = ("python_test_random", "A random game")
_DEFAULTS = {
    "seed": 0,
    "players": 3,
    "hidden": 0.3,
    "chance": True,
    "timed": True,
    "simultaneous": False,
    "general_sum": False,
    "scale": 1.0,
    "shift": 0.0,
    "rare": -1.0,
    "orders": 0,
    "penalties": 0.0,
    "penalty": 1e9,
    "max_plans": 200_000,
    "suits": 1,
}


def random_game(seed, players=3, **options):
    """Returns a registered game, so it pickles, nests, and loads again from `str(game)`.

    Options:
      hidden: How often a seat misses another's move. At 0, every move is public.
      chance: Whether chance deals correlated private cards, and moves again during play.
      timed: If False, chance secretly orders the first moves: no side of two can be timed.
      simultaneous: Whether all seats move at once, some with no choice.
      general_sum: Whether the returns are independent. Otherwise they sum to `players * shift`.
      scale, shift: Each seat's return is `scale * base + shift`, in an otherwise equal game.
      rare: The probability, such as 0.0 or 1e-9, of one more outcome of the first chance node.
      orders: Each leaf's returns are also multiplied by a power of ten, out of so many around 1.
      penalties: The share of the leaves at which some seat pays `penalty` to another.
      max_plans: A cap on the product of the seats' numbers of reduced plans.
      suits: Each card has one of so many suits. Turning all by one step changes nothing else.
    """
    params = {"seed": seed, "players": players, **options}
    return RandomGame({name: type(_DEFAULTS[name])(value) for name, value in params.items()})


@dataclasses.dataclass
class _Node(Shared):
    actor: int
    views: tuple
    widths: dict = dataclasses.field(default_factory=dict)  # By the seats that move.
    odds: tuple = ()
    children: dict = dataclasses.field(default_factory=dict)  # By tuples of actions.
    returns: tuple = ()


class _Builder:
    """Draws each choice from the seed and from what it may depend on, and nothing else."""

    def __init__(self, params, attempt):
        self._params, self._attempt = params, attempt
        self._seats = range(params["players"])
        self._steps = (2 if params["simultaneous"] else params["players"] + 2) + params["chance"]
        self._steps -= 0 if params["timed"] else params["players"]
        self._stop = attempt % 8 / 10  # How often play ends early.
        self._infosets = collections.defaultdict(dict)  # By the owner's sequence before them.
        self._sight = {}
        self.plans = 1
        self.root = self._deal()

    def _sees(self, public, seat, mover):
        key = (public, seat, mover)
        if key not in self._sight:
            self._sight[key] = self._draw("sees", *key).random() >= self._params["hidden"]
        return self._sight[key]

    def _draw(self, *key):
        return random.Random(repr((self._params["seed"], self._attempt, *key)))

    def _count_plans(self, sequence):
        return math.prod(
            sum(self._count_plans((view, action)) for action in range(width))
            for view, width in self._infosets.get(sequence, {}).items()
        )

    def _width(self, sequence, view, widths):
        if view not in self._infosets[sequence]:
            self._infosets[sequence][view] = self._draw(
                "width", re.sub(r"suit \d ", "", view)
            ).choice(widths)
            self.plans = math.prod(map(self._count_plans, self._seats))
            if self.plans > self._params["max_plans"]:
                raise OverflowError
        return self._infosets[sequence][view]

    def _deal(self):
        params, seats = self._params, self._seats
        draw = self._draw("deal")
        cards = [range(draw.choice((1, 2, 2, 3)) if params["chance"] else 1) for _ in seats]
        deals = list(itertools.product(*cards))
        deals = draw.sample(deals, min(len(deals), draw.randint(3, 6)))
        orders = (None,) if params["timed"] else (tuple(seats), tuple(reversed(seats)))
        outcomes = list(itertools.product(deals, orders))
        odds = _odds(draw, len(outcomes))
        if params["rare"] >= 0:
            outcomes.append(outcomes[0])
            odds = (*(share * (1 - params["rare"]) for share in odds), params["rare"])
        suits = params["suits"]
        odds = tuple(share / suits for share in odds for _ in range(suits))
        node = _Node(CHANCE, tuple(f"seat {seat}" for seat in seats), odds=odds)
        for (outcome, (deal, order)), turn in itertools.product(enumerate(outcomes), range(suits)):
            held = [self._draw("suit", outcome, seat).randrange(suits) + turn for seat in seats]
            names = [f"suit {suit % suits} " * (suits > 1) for suit in held]
            views = tuple(f"seat {seat} {names[seat]}card {deal[seat]}:" for seat in seats)
            below = self._play((outcome,), (), views, tuple(seats), order or ())
            node.children[outcome * suits + turn,] = below
        return node if len(odds) > 1 else node.children[0,]

    def _play(self, history, public, views, sequences, order):
        """`order` lists the seats that still make a first move, unseen and at an unknown time."""
        params, step = self._params, len(public)
        stops = step >= 2 * params["timed"] and self._draw("stop", public).random() < self._stop
        if not order and (step >= self._steps or stops):
            return _Node(TERMINAL, views, returns=self._returns(history))
        actor = order[0] if order else self._actor(public)
        node = _Node(actor, views)
        if actor == CHANCE:
            node.odds = _odds(self._draw("odds", history), 2)
        for seat in self._seats if actor == SIMULTANEOUS else [actor] * (actor >= 0):
            widths = (2,) if order else (1, 2, 2, 2, 2, 2, 3)
            node.widths[seat] = self._width(sequences[seat], views[seat], widths)
        movers = list(node.widths) or [CHANCE]
        for actions in itertools.product(*(range(node.widths.get(seat, 2)) for seat in movers)):
            moves = dict(zip(movers, actions, strict=True))
            seen = [
                {
                    mover: action
                    for mover, action in moves.items()
                    if mover == seat or (not order and self._sees(public, seat, mover))
                }
                for seat in self._seats
            ]
            common = tuple(move for move in moves.items() if all(move[0] in own for own in seen))
            node.children[actions] = self._play(
                (*history, actions),
                public if order else (*public, common),
                tuple(
                    view if order and not own else f"{view} {_words(own)}"
                    for view, own in zip(views, seen, strict=True)
                ),
                tuple(
                    (views[seat], moves[seat]) if seat in moves else sequences[seat]
                    for seat in self._seats
                ),
                order[1:],
            )
        return node

    def _actor(self, public):
        params, step = self._params, len(public)
        if params["chance"] and step == self._draw("chance").randint(1, 2 * self._steps):
            return CHANCE
        if params["simultaneous"]:
            return SIMULTANEOUS
        if step < params["players"] and params["timed"]:
            return self._draw("order").sample(self._seats, params["players"])[step]
        return self._draw("actor", public).choice(self._seats)

    def _returns(self, history):
        params, draw = self._params, self._draw("returns", history)
        base = [draw.randint(-8, 8) / 4 for _ in self._seats]
        if not params["general_sum"]:
            base[draw.choice(self._seats)] -= sum(base)
        power = 10.0 ** (draw.randint(0, params["orders"]) - params["orders"] // 2)
        base = [value * power for value in base]
        if draw.random() < params["penalties"]:
            payer, payee = draw.sample(self._seats, 2)
            base[payer], base[payee] = (
                base[payer] - params["penalty"],
                base[payee] + params["penalty"],
            )
        return tuple(params["scale"] * value + params["shift"] for value in base)


def _largest_tree(params):
    """Draws games until one comes near `max_plans`, or settles for the largest so far."""
    best = None
    for attempt in range(2000):
        with contextlib.suppress(OverflowError):
            builder = _Builder(params, attempt)
            best = builder if best is None or builder.plans > best.plans else best
        if best and (best.plans * 50 >= params["max_plans"] or attempt >= 16):
            return best.root
    raise ValueError("no game has so few plans; raise max_plans")


def _words(moves):
    return "[" + "/".join(f"{mover}>{action}" for mover, action in moves.items()) + "]"


def _odds(draw, count):
    weights = [draw.randint(1, 4) for _ in range(count)]
    return tuple(weight / sum(weights) for weight in weights)


def _nodes(node):
    yield node
    for child in node.children.values():
        yield from _nodes(child)


class RandomGame(PythonGame):
    def __init__(self, params=None):
        params = _DEFAULTS | dict(params or {})
        self.root = _largest_tree(params)
        nodes = list(_nodes(self.root))
        returns = [value for node in nodes for value in node.returns]
        outcomes = max(len(node.odds) for node in nodes)
        types = pyspiel.GameType
        utility = types.Utility.CONSTANT_SUM if params["shift"] else types.Utility.ZERO_SUM
        fields = {"utility": types.Utility.GENERAL_SUM if params["general_sum"] else utility}
        if params["simultaneous"]:
            fields["dynamics"] = types.Dynamics.SIMULTANEOUS
        if not outcomes:
            fields["chance_mode"] = types.ChanceMode.DETERMINISTIC
        info = pyspiel.GameInfo(
            num_distinct_actions=3,
            max_chance_outcomes=outcomes,
            num_players=params["players"],
            min_utility=min(returns),
            max_utility=max(returns),
            utility_sum=None if params["general_sum"] else params["players"] * params["shift"],
            max_game_length=2 * params["players"] + 4,
        )
        super().__init__(game_type(*_NAMES, _DEFAULTS, **fields), info, params)

    def new_initial_state(self):
        return RandomState(self)

    def max_chance_nodes_in_history(self):
        return 2


class RandomState(PythonState):
    def __init__(self, game):
        super().__init__(game)
        self._node = game.root

    def current_player(self):
        return self._node.actor

    def is_terminal(self):
        return self._node.actor == TERMINAL

    def _legal_actions(self, player):
        return list(range(self._node.widths.get(player, 0)))

    def chance_outcomes(self):
        return list(enumerate(self._node.odds))

    def _apply_action(self, action):
        self._node = self._node.children[action,]

    def _apply_actions(self, actions):
        self._node = self._node.children[tuple(actions)]

    def _action_to_string(self, player, action):
        return f"{'outcome' if player == CHANCE else 'move'} {action}"

    def returns(self):
        return list(self._node.returns or [0.0] * self.num_players())

    def view(self, player):
        return self._node.views[player]

    def __str__(self):
        return f"history {self.history()}"


pyspiel.register_game(game_type(*_NAMES, _DEFAULTS), RandomGame)
