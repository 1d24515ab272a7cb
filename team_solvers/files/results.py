"""Saves and loads the fields of a `Result`."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pyspiel

from team_solvers.adapter.digests import digest_in
from team_solvers.adapter.failures import first_line
from team_solvers.adapter.identity import is_users_code
from team_solvers.adapter.loading import GameLike, load_playable
from team_solvers.base.checks import field
from team_solvers.base.status import Progress, Status
from team_solvers.errors import TeamSolverError
from team_solvers.files import envelope, estimates
from team_solvers.files.atomic import PathLike
from team_solvers.policies import encoding
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers_games import efg, informed, recipes
from team_solvers_games.wrapping import team_payoff_range

EQUILIBRIUM, LADDER = "equilibrium", "ladder"  # The keys that mark other kinds of file.
_POLICIES = ("team_policy", "opponent_policy")
_AMOUNTS = ("seconds", "value", "_bound", "exploitability")  # How their keys in `details` end.
_EDITED = (
    "The game is not the one that was solved, so only the strategies were kept. evaluate proves "
    "what they guarantee in it."
)
_AS_THEY_ARE = {
    "game": str,
    "method": str,
    "tolerance": float,
    "seconds": float,
    "iterations": int,
    "general_sum": bool,
    "details": dict,
}


def save(path: PathLike, fields: Mapping[str, Any]) -> None:
    """Writes the fields of a `Result`, replacing any file at `path` in one step."""
    _check_path(path)
    if os.fspath(path).lower().endswith(".csv"):
        warnings.warn(f"{path} will hold JSON; for CSV use team_solvers.write_csv", stacklevel=3)
    write(path, encode(fields))


def write(path: PathLike, body: dict[str, Any]) -> None:
    """Writes a file's contents, with the first version of the format that can hold them."""
    _check_path(path)
    if body.keys() & {"max_plans", EQUILIBRIUM, LADDER}:
        version = 4
    elif "estimate" in body or any(
        "model" in plan for side in _POLICIES for plan in body[side]["plans"]
    ):
        version = 3
    else:
        version = 2 if any("complete" in body[side]["states"] for side in _POLICIES) else 1
    envelope.write(path, body, version)


def encode(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the fields of a `Result` as JSON can hold them."""
    game = fields["team_policy"].game_object
    body = {name: fields[name] for name in (*_AS_THEY_ARE, "team", "lower_bound", "upper_bound")}
    body |= {
        "efg": (
            {"source": game.source, "text": game.text} if isinstance(game, efg.EfgGame) else None
        ),
        "status": fields["status"].value,
        "history": [dataclasses.astuple(now) for now in fields["history"]],
    }
    if recipe := fields["team_policy"].recipe:
        body["recipe"] = recipe
    if max_plans := fields.get("max_plans"):
        body["max_plans"] = max_plans
    sides = {side: encoding.encode(fields[side]) for side in _POLICIES}
    if estimate := fields.get("estimate"):
        exploiters = estimates.encode_exploiters(estimate, [fields[side] for side in _POLICIES])
        sides["estimate"] = envelope.plain(estimates.figures(estimate)) | {"exploiters": exploiters}
    return dict(envelope.plain(body) | sides)


def read_body(path: PathLike) -> dict[str, Any]:
    """Returns what `write` was given."""
    _check_path(path)
    return envelope.read(path, _with_floats)


def load(path: PathLike, game: GameLike | None = None, *, read: bool = True) -> dict[str, Any]:
    """As `decode`, for a file that must hold one `Result`."""
    body = read_body(path)
    for kind in body.keys() & {EQUILIBRIUM, LADDER}:
        raise TeamSolverError(
            f"{path} holds no result of solve, but one of {kind}; show it with: "
            f"team-solvers {kind} FILE"
        )
    return decode(path, body, game, read=read)


@contextlib.contextmanager
def refusing_damage(path: PathLike) -> Iterator[None]:
    """Reports contents of the wrong shape as damage to the file."""
    try:
        yield
    except TeamSolverError:  # A limit.
        raise
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        sign = f"it has no field {error}" if isinstance(error, KeyError) else first_line(error)
        raise envelope.damaged(path, sign) from None


def decode(
    path: PathLike, body: dict[str, Any], game: GameLike | None = None, *, read: bool = True
) -> dict[str, Any]:
    """Returns the fields of a saved `Result`, which must be for `game` if that is given.

    Without `read`, only the game's string or recipe is compared. The tree is left to the caller.
    """
    given = None if game is None else load_playable(game)
    with refusing_damage(path):
        fields = _decode(body, _embedded_game(body))
    if given is None:
        return fields
    sharing, team = informed.sharing_in(fields["game"], fields["team"]), fields["team"]
    if sharing and not isinstance(given, informed.Informed):
        with contextlib.suppress(ValueError):  # Then it is another game.
            given = informed.Informed(given, team, sharing)
    same_name = is_for_game(fields["team_policy"], given)
    edited = same_name and read and not _has_its_rules(fields, given)
    if not same_name or (edited and not is_users_code(given)):
        alike = body["game"] == str(given)
        other = "before it was edited, or another of that name" if alike else f"not for {given}"
        raise TeamSolverError(
            f"{path} is for the game {body['game']}, {other}; leave the game out to use the "
            "file's own, or give another file"
        )
    own = {"game": str(given), "game_object": given}
    sides = {side: dataclasses.replace(fields[side], **own) for side in _POLICIES}
    fields |= sides | {"game": str(given)}
    if estimate := fields.get("estimate"):
        exploiters = tuple(dataclasses.replace(policy, **own) for policy in estimate.exploiters)
        fields["estimate"] = dataclasses.replace(estimate, game=str(given), exploiters=exploiters)
    return _strategies_alone(path, fields) if edited else fields


def _has_its_rules(fields: dict[str, Any], game: pyspiel.Game) -> bool:
    if fields["details"].get("indexed", True):
        digest = fields["team_policy"].digest
        return digest is None or digest.describes(game)
    low, high = team_payoff_range(game, fields["team"])  # All that such a result rests on.
    return bool(fields["lower_bound"] <= low and high <= fields["upper_bound"])


def _strategies_alone(path: PathLike, fields: dict[str, Any]) -> dict[str, Any]:
    """A game that is being written changes, and its old strategies are still a good start."""
    warnings.warn(f"{path}: {_EDITED}", stacklevel=4)
    return fields | {
        "status": Status.FINISHED,
        "lower_bound": -math.inf,
        "upper_bound": math.inf,
        "history": (),
        "estimate": None,
        "details": {"notes": [_EDITED]},
        **{side: dataclasses.replace(fields[side], digest=None) for side in _POLICIES},
    }


def is_for_game(policy: CorrelatedPolicy, game: pyspiel.Game) -> bool:
    """Whether a saved game has this one's string, text or recipe. Its digest says more.

    Defaults may be spelled out, and a Gambit file may have moved.
    """
    name, embedded = policy.game, policy.game_object
    if isinstance(embedded, efg.EfgGame) and isinstance(game, efg.EfgGame):
        return embedded.text.split() == game.text.split()
    if recipe := policy.recipe:
        return bool(recipe == recipes.recipe_of(game))
    if name == str(game):
        return True
    if name.partition("(")[0] != game.get_type().short_name or efg.NAME in name:
        return False
    saved, given = map(pyspiel.game_parameters_from_string, (name, str(game)))
    return _with_defaults(saved) == _with_defaults(given)


def _with_defaults(params: dict[str, Any]) -> dict[str, Any]:
    kinds = (kind for kind in pyspiel.registered_games() if kind.short_name == params.get("name"))
    full = next((kind.parameter_specification for kind in kinds), {}) | params
    return {
        key: _with_defaults(value) if isinstance(value, dict) else value
        for key, value in full.items()
    }


def _check_path(path: Any) -> None:
    if not isinstance(path, str | os.PathLike):
        raise TeamSolverError(f"path must be a file name or a Path, not {type(path).__name__}")


def _floats(record: dict[Any, Any], names: Iterable[Any]) -> dict[Any, Any]:
    return record | {name: float(record[name]) for name in names if type(record[name]) is int}


def _details(saved: dict[str, Any]) -> dict[str, Any]:
    """JSON does not tell 1 from 1.0, so an amount is known by its name."""
    return _floats(saved, [name for name in saved if name.endswith(_AMOUNTS)])


def _with_floats(body: dict[str, Any]) -> dict[str, Any]:
    """Some releases wrote 1.0 for a float, which a tool may since have turned into 1."""

    def plan(own: dict[str, Any]) -> dict[str, Any]:
        odds = {key: list(map(float, own[key])) for key in own.keys() & {"probabilities"}}
        return _floats(own, ["weight"]) | odds

    rows = [dict(enumerate(row)) for row in body["history"]]
    return _floats(body, ["lower_bound", "upper_bound", "tolerance", "seconds"]) | {
        "details": _details(body["details"]),
        "history": [list(_floats(row, (0, 2, 3)).values()) for row in rows],
        **{
            side: body[side] | {"plans": list(map(plan, body[side]["plans"]))} for side in _POLICIES
        },
    }


def _embedded_game(body: dict[str, Any]) -> efg.EfgGame | None:
    file = body["efg"]
    return file and efg.EfgGame(field(file, "text", str), field(file, "source", str))


def _decode(body: dict[str, Any], game: pyspiel.Game | None) -> dict[str, Any]:
    fields = {name: kind(field(body, name, kind)) for name, kind in _AS_THEY_ARE.items()}
    name = fields["game"] = fields["game"] if game is None else str(game)
    recipe = field(body, "recipe", dict) if "recipe" in body else None

    def decode_policy(record: dict[str, Any]) -> CorrelatedPolicy:
        policy, digest = encoding.decode(record, name, game), digest_in(fields["details"])
        return dataclasses.replace(policy, saved_recipe=recipe, digest=digest)

    policies = [decode_policy(field(body, side, dict)) for side in _POLICIES]
    team_policy, opponent_policy = policies
    if "estimate" in body:
        fields["estimate"] = estimates.decode(
            field(body, "estimate", dict), policies, decode_policy
        )
    if "max_plans" in body:
        fields["max_plans"] = field(body, "max_plans", int)
        if len(team_policy.weights) > fields["max_plans"]:
            raise ValueError("its team has more plans than its limit allows")
    if tuple(body["team"]) != team_policy.seats:
        raise ValueError("its team is not the one that its policy is for")
    lower, upper = _bounds(body["lower_bound"], body["upper_bound"])
    history = tuple(
        Progress(float(seconds), int(iterations), *_bounds(low, high))
        for seconds, iterations, low, high in body["history"]
    )
    return fields | {
        "team": team_policy.seats,
        "status": Status(body["status"]),
        "lower_bound": lower,
        "upper_bound": upper,
        "team_policy": team_policy,
        "opponent_policy": opponent_policy,
        "history": history,
        "details": _details(fields["details"]),
    }


def _bounds(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
