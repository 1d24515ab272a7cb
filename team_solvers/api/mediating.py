"""`correlated_equilibrium` and `plot_payoff_sets`."""

from __future__ import annotations

import contextlib
import math
import numbers
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from team_solvers.adapter import load_limits
from team_solvers.adapter.digests import as_details, digest_of
from team_solvers.adapter.indexing import index_whole
from team_solvers.adapter.loading import GameLike, load_game
from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES
from team_solvers.adapter.remarks import remarks
from team_solvers.api.call import DEFAULT_MAX_MEMORY, READING_GRACE, Limits
from team_solvers.api.equilibrium import CorrelatedEquilibrium
from team_solvers.api.watching import Listener, watching
from team_solvers.base.arrays import Floats
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.checks import check_amount, check_choice
from team_solvers.base.status import Status
from team_solvers.base.text import seat_list
from team_solvers.errors import TeamSolverError
from team_solvers.files.atomic import PathLike
from team_solvers.pictures import payoff_sets
from team_solvers.pictures.canvas import check_drawable
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.problem.index import GameIndex
from team_solvers.problem.mediated import CONCEPTS, MediatedGame
from team_solvers.problem.sides import TEAM
from team_solvers.solvers.mediator import Mediator
from team_solvers.solvers.run import Settings
from team_solvers_games.naming import seat_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def correlated_equilibrium(
    game: GameLike,
    concept: str,
    weights: Sequence[float] | None = None,
    *,
    tolerance: float = 1e-6,
    time_limit: float | None = None,
    seed: int = 0,
    max_nodes: int | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    threads: int | None = None,
    progress: Listener | bool | None = None,
) -> CorrelatedEquilibrium:
    """Finds the correlated equilibrium with the highest weighted sum of the players' returns.

    Args:
        game: A game string, the path of an .efg or .nfg file, or a `pyspiel.Game`.
        concept: When a player may stop obeying the mediator. "nfcce": before play. "efcce": at any
            information state, before it hears the recommendation. "efce": also after it has.
        weights: One number for each player. By default all are 1, which maximises the welfare.
        tolerance: How far the value may be from the upper bound, and how much a deviation may gain.
        time_limit, seed, max_nodes, max_memory, threads, progress: As for `solve`.

    Raises:
        TeamSolverError: The game or an argument is unusable, or passes a limit.
    """
    concept, watch = _checked_concept(concept), watching(progress)
    call = _Call(game, Limits(tolerance, time_limit, seed, max_nodes, max_memory, threads))
    objective = _checked_weights(weights, call.game.num_players())
    with watch as listener, call.running():
        mediated = call.mediated(concept)
        mediator = Mediator(mediated, call.budget, call.settings(tolerance))
        mediator.on_report = listener or mediator.on_report
        found, index = mediator.optimum(objective), mediated.original
        policy = CorrelatedPolicy.from_mixture(call.game, index, mediated.sides[TEAM], found.plans)
    value = float(found.returns @ objective)
    details = as_details(digest_of(call.game, index)) | remarks(call.game, index)
    details["penalty"] = float(mediator.penalty)
    if max(abs(found.upper_bound - value), found.gains.max()) <= tolerance:
        status = Status.OPTIMAL
    elif call.budget.spent:
        status = Status.INTERRUPTED if call.budget.interrupted else Status.TIME_LIMIT
    else:
        status = Status.STALLED
        details["stalled"] = found.stalled or "the tolerance is finer than floating-point rounding"
    return CorrelatedEquilibrium(
        game=str(call.game),
        concept=concept,
        weights=tuple(objective.tolist()),
        status=status,
        value=value,
        upper_bound=found.upper_bound,
        returns=tuple(found.returns.tolist()),
        deviation_gains=tuple(found.gains.tolist()),
        tolerance=float(tolerance),
        seconds=call.budget.elapsed,
        iterations=mediator.iterations,
        policy=policy,
        details=details,
    )


def plot_payoff_sets(
    game: GameLike,
    path: PathLike | None = None,
    *,
    concepts: Sequence[str] = CONCEPTS,
    precision: float = 1e-3,
    title: str | None = None,
    time_limit: float | None = None,
    max_nodes: int | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    threads: int | None = None,
) -> Figure:
    """Draws the pairs of returns that each concept's equilibria reach, in a game of two players.

    Each polygon is within `precision` of the true set, as a share of the range of the returns. One
    that a limit has left unfinished is marked so. The other arguments are those of `solve`.
    """
    names = [concepts] if isinstance(concepts, str) else concepts
    wanted = sorted({_checked_concept(own) for own in names}, key=CONCEPTS.index)
    if not wanted:
        raise TeamSolverError(f"concepts is empty; name some of {', '.join(CONCEPTS)}")
    check_amount("precision", precision, zero=False)
    check_drawable(path)
    call = _Call(game, Limits(0, time_limit, 0, max_nodes, max_memory, threads))
    sets = dict[str, payoff_sets.Polygon]()
    if (players := call.game.num_players()) != 2:
        raise TeamSolverError(
            f"payoff sets are drawn for two players, and this game has {players}; call "
            "correlated_equilibrium with several weights instead"
        )
    with call.running():
        for done, concept in enumerate(wanted):
            if sets and call.budget.spent:
                sets[concept] = payoff_sets.Polygon([], is_whole=False)
                continue
            mediated = call.mediated(concept)
            slack = precision * (float(np.ptp(mediated.original.leaf_returns, axis=0).max()) or 1.0)
            with call.budget.at_most(call.budget.remaining / (len(wanted) - done)):
                mediator = Mediator(mediated, call.budget, call.settings(slack / 4))
                sets[concept] = payoff_sets.Polygon(
                    _corners(mediator, slack, call.budget), not call.budget.spent
                )
    return payoff_sets.draw(sets, str(call.game), seat_names(call.game), title, path)


def _corners(mediator: Mediator, slack: float, budget: Budget) -> list[Floats]:
    """Returns the corners anticlockwise, by optimising along each edge's normal in turn."""
    corners = list[Floats]()

    def furthest(direction: Floats) -> Floats:
        found = mediator.optimum(direction / np.linalg.norm(direction))
        budget.check()  # What a stopped run returns need be no equilibrium.
        return found.returns

    with contextlib.suppress(OutOfTime):
        for direction in ((1, 1), (-1, 1), (-1, -1), (1, -1)):
            corners.append(furthest(np.array(direction, float)))
        edge = 0
        while edge < len(corners):
            along = corners[(edge + 1) % len(corners)] - corners[edge]
            normal, length = np.array([along[1], -along[0]]), np.linalg.norm(along)
            if (
                length > slack
                and ((new := furthest(normal)) - corners[edge]) @ normal > length * slack / 2
            ):
                corners.insert(edge + 1, new)
            else:
                edge += 1
    return corners


class _Call:
    """Its clock starts when it is made."""

    def __init__(self, game: GameLike, limits: Limits) -> None:
        self.budget, self._limits = Budget(limits.time_limit), limits
        self._max_nodes = limits.max_nodes or DEFAULT_MAX_NODES
        self._index: GameIndex | None = None
        with load_limits.applied(self.budget, self._max_nodes):
            self.game = load_game(game)

    def settings(self, tolerance: float) -> Settings:
        limits = self._limits
        return Settings(tolerance, int(limits.seed), limits.cores, limits.max_memory * 2**30)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Until the game has been read there is no answer that a stop could return."""
        try:
            with self.budget.catching_interrupts():
                yield
        except OutOfTime:
            if self.budget.interrupted:
                raise KeyboardInterrupt from None
            raise TeamSolverError(
                "time ran out before the game was read; raise time_limit"
            ) from None

    def mediated(self, concept: str) -> MediatedGame:
        with self.budget.grace(READING_GRACE):
            index = self._index = self._index or index_whole(
                self.game, self._max_nodes, self.budget, self._limits.cores
            )
            if forgetful := np.flatnonzero(index.selves > 1).tolist():
                raise TeamSolverError(
                    "these correlated equilibria need perfect recall, which the game lacks for "
                    f"{seat_list(forgetful)}; let information states show all earlier moves"
                )
            return MediatedGame(index, concept, self._max_nodes, self.budget)


def _checked_concept(concept: Any) -> str:
    concept = concept.strip().lower() if isinstance(concept, str) else concept
    check_choice("concept", concept, CONCEPTS)
    return str(concept)


def _checked_weights(weights: Any, players: int) -> Floats:
    if weights is None:
        return np.ones(players)
    given = list(weights) if isinstance(weights, Sequence | np.ndarray) else []
    if len(given) != players or not all(
        isinstance(own, numbers.Real) and math.isfinite(own) for own in given
    ):
        raise TeamSolverError(
            f"weights must be a list of {players} finite numbers, one for each player, "
            f"not {weights!r}"
        )
    return np.array(given, float)
