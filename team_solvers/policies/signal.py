"""Two views of correlated policies that OpenSpiel's tools understand."""

from __future__ import annotations

import dataclasses
import sys
from typing import Any, NamedTuple

import pyspiel
from open_spiel.python import policy as openspiel_policy

from team_solvers.adapter.indexing import index_game
from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES, refuse_hopeless
from team_solvers.adapter.walk import decisions
from team_solvers.base.budget import Budget
from team_solvers.errors import TeamSolverError
from team_solvers.policies import encoding
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.policies.foreign import PolicyLike, PolicyReader, lasting, read_policies
from team_solvers.problem.sides import OPPONENTS, TEAM, team_problem
from team_solvers_games import wrapping
from team_solvers_games.base import CHANCE, Shared, game_type
from team_solvers_games.endgame import Endgame
from team_solvers_games.naming import key_reader
from team_solvers_games.tables import for_pickle

Odds = list[tuple[int, float]]


def correlation_device(
    team_policy: PolicyLike, opponent_policy: PolicyLike
) -> list[tuple[float, pyspiel.TabularPolicy]]:
    """Returns every pair of plans with its weight, as `pyspiel.cce_dist` and its kin take them."""
    team_policy, opponent_policy = _correlated_pair(team_policy, opponent_policy)
    team_policy, opponent_policy = (
        _other_side(other, "a learned policy", own) if own.models else own
        for own, other in ((team_policy, opponent_policy), (opponent_policy, team_policy))
    )
    if len(team_policy.seats) and team_policy.table.is_uniform and opponent_policy.table.is_uniform:
        raise TeamSolverError("the run stopped before it had read the game; give it more time")
    device, forced = [], _unlisted(team_policy, opponent_policy)
    for weight, own in _tables(team_policy):
        for other_weight, other in _tables(opponent_policy):
            table: dict[str, Odds] = {}
            for key, odds in own + other + forced:
                if table.setdefault(key, odds) != odds:
                    raise TeamSolverError(
                        f"two players share the information-state string {key[:200]!r}, which a "
                        "pyspiel.TabularPolicy cannot tell apart; use signal_game instead"
                    )
            device.append((weight * other_weight, pyspiel.TabularPolicy(table)))
    return device


def _unlisted(*policies: CorrelatedPolicy) -> list[tuple[str, Odds]]:
    """OpenSpiel's tables need the states that incomplete policies and an ending's leave out."""
    game, moves = policies[0].load_game(), {}
    if isinstance(game, Endgame) or not all(own.table.complete for own in policies):
        if not isinstance(game, Endgame):
            refuse_hopeless(game, DEFAULT_MAX_NODES, Budget(), walking=True)
        tables = {seat: own.table for own in policies for seat in own.seats}
        key_of = key_reader(game)
        for state, seat in decisions(game):
            key, legal = key_of(state, seat), state.legal_actions(seat)
            if tables[seat].is_uniform:
                moves[key] = [(action, 1 / len(legal)) for action in legal]
            elif len(legal) == 1 or not (tables[seat].complete or (seat, key) in tables[seat].rows):
                moves[key] = [(action, float(action == legal[0])) for action in legal]
    return list(moves.items())


def _tables(policy: CorrelatedPolicy) -> list[tuple[float, list[tuple[str, Odds]]]]:
    table, tables = policy.table, []
    spans = list(zip(table.keys, table.start[:-1].tolist(), table.start[1:].tolist(), strict=True))
    for plan, weight in enumerate(policy.weights.tolist()):
        pairs = list(zip(table.actions.tolist(), policy.plan_odds(plan).tolist(), strict=True))
        tables.append((weight, [(key, pairs[first:last]) for key, first, last in spans]))
    return tables


class SignalView(NamedTuple):
    """A game in which the correlation is a chance move, and the policies as one ordinary policy."""

    game: pyspiel.Game
    policy: openspiel_policy.Policy


def signal_game(team_policy: PolicyLike, opponent_policy: PolicyLike) -> SignalView:
    """Returns the game in which chance first draws each side's plan and shows it to that side.

    The team's members split its payoff evenly, and the opponents split the negative. One policy
    must be a `CorrelatedPolicy`, which names the game and the sides.
    """
    team_policy, opponent_policy = _correlated_pair(team_policy, opponent_policy)
    game = _SignalGame(team_policy, opponent_policy)
    return SignalView(game, _SignalPolicy(game))


def saved_signal_game(inner: pyspiel.Game, recipe: dict[str, Any]) -> pyspiel.Game:
    """Returns the signal game of which this is the `conversion`."""
    return _SignalGame(*(encoding.decode(own, str(inner), inner) for own in recipe["policies"]))


def _correlated_pair(*policies: PolicyLike) -> list[CorrelatedPolicy]:
    known = [policy for policy in policies if isinstance(policy, CorrelatedPolicy)]
    if not known:
        raise TeamSolverError(
            "one policy must be a CorrelatedPolicy, such as a result's team_policy; "
            "team_solvers.evaluate returns such a result for any two policies"
        )
    team_policy, opponent_policy = (
        policy if isinstance(policy, CorrelatedPolicy) else _other_side(known[0], name, policy)
        for name, policy in zip(("team_policy", "opponent_policy"), policies, strict=True)
    )
    seats = sorted(team_policy.seats + opponent_policy.seats)
    players = team_policy.load_game().num_players()
    trees = {own.digest.sha256 for own in (team_policy, opponent_policy) if own.digest}
    if team_policy.game != opponent_policy.game or len(trees) > 1 or seats != list(range(players)):
        raise TeamSolverError(
            f"{team_policy} and {opponent_policy} are not the two sides of one game; "
            "pass a team's policy and its opponents'"
        )
    return [team_policy, opponent_policy]


def _other_side(known: CorrelatedPolicy, name: str, policy: PolicyLike) -> CorrelatedPolicy:
    """Reads the policy of all seats that `known` leaves. Its game has been small enough to read."""
    game = known.load_game()
    seats = tuple(seat for seat in range(game.num_players()) if seat not in known.seats)
    reader = PolicyReader(name, lasting(policy), seats, game)
    limit = sys.maxsize if known.table.complete and known.table.keys else DEFAULT_MAX_NODES
    problem = team_problem(index_game(game, limit), known.seats or seats)
    side = OPPONENTS if known.seats else TEAM
    mixture = read_policies({side: reader}, game, problem, Budget())[side]
    # A seat that deviates meets its teammates' play where the policy itself never goes.
    whole = dataclasses.replace(mixture, is_reduced=True)
    read = CorrelatedPolicy.from_mixture(game, problem.index, problem.sides[side], whole)
    return dataclasses.replace(read, game=known.game, digest=known.digest)


@dataclasses.dataclass(frozen=True)
class _Signals(Shared):
    policies: tuple[CorrelatedPolicy, CorrelatedPolicy]

    def side(self, player: int) -> int:
        return int(player not in self.policies[0].seats)


class _SignalGame(wrapping.WrappingGame):
    def __init__(self, team_policy: CorrelatedPolicy, opponent_policy: CorrelatedPolicy) -> None:
        self.wrap(team_policy.load_game())
        self.signals = _Signals((team_policy, opponent_policy))
        self.sharing = wrapping.Sharing(team_policy.seats, self.inner.num_players())
        fields = self.sharing.type_fields(self.inner)
        fields["chance_mode"] = pyspiel.GameType.ChanceMode.EXPLICIT_STOCHASTIC
        kind = game_type("python_team_signal", "A game with a signal for each side", {}, **fields)
        plans = max(len(policy.weights) for policy in self.signals.policies)
        super().__init__(kind, self.sharing.info(self.inner, plans), {})

    def __reduce__(self) -> tuple[Any, ...]:
        return saved_signal_game, (for_pickle(self.inner), self.conversion())

    def conversion(self) -> dict[str, Any]:
        policies = list(map(encoding.encode, self.signals.policies))
        return {"kind": self.get_type().short_name, "policies": policies}

    def new_initial_state(self) -> _SignalState:
        return _SignalState(self)

    def max_chance_nodes_in_history(self) -> int:
        return self.inner.max_chance_nodes_in_history() + 2


class _SignalState(wrapping.SharingState):
    def __init__(self, game: _SignalGame) -> None:
        super().__init__(game, game.inner.new_initial_state(), game.sharing)
        self._signals = game.signals
        self.drawn: tuple[int, ...] = ()

    @property
    def _drawing(self) -> bool:
        return len(self.drawn) < 2

    def current_player(self) -> int:
        return CHANCE if self._drawing else super().current_player()

    def is_terminal(self) -> bool:
        return not self._drawing and super().is_terminal()

    def chance_outcomes(self) -> Odds:
        if self._drawing:
            return list(enumerate(self._signals.policies[len(self.drawn)].weights.tolist()))
        return super().chance_outcomes()

    def _apply_action(self, action: int) -> None:
        if self._drawing:
            self.drawn += (action,)
        else:
            super()._apply_action(action)

    def _action_to_string(self, player: int, action: int) -> str:
        return f"Signal {action}" if self._drawing else super()._action_to_string(player, action)

    def rewards(self) -> list[float]:
        return [0.0] * self.num_players() if self._drawing else super().rewards()

    def view(self, player: int) -> str:
        if self._drawing:
            return f"seat {player}"
        signal = self.drawn[self._signals.side(player)]
        return f"seat {player} signal {signal}\n{super().view(player)}"

    def __str__(self) -> str:
        return f"signals {list(self.drawn)}\n{self.inner}"


class _SignalPolicy(openspiel_policy.Policy):
    def __init__(self, game: _SignalGame) -> None:
        super().__init__(game, list(range(game.num_players())))

    def action_probabilities(
        self, state: _SignalState, player_id: int | None = None
    ) -> dict[int, float]:
        player = state.current_player() if player_id is None else player_id
        side = self.game.signals.side(player)
        _, plan = self.game.signals.policies[side].components[state.drawn[side]]
        return plan.action_probabilities(state.inner, player)
