"""Every registered game, with small parameters where it has them: solved, or refused, and when.

The team is all seats but the last. Each run has 20 s and 2 GiB.
"""

from __future__ import annotations

import collections
import importlib
import re
import time

import pyspiel

from team_solvers.adapter.loading import load_game
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results, time_solve
from team_solvers.errors import TeamSolverError

SECONDS = 20
_GIB = 2.0
_KUHN = "game=kuhn_poker()"
_SMALL = {
    "2048": "max_tile=2",
    "add_noise": f"{_KUHN},epsilon=0.5,seed=1",
    "bargaining": "max_turns=2,max_num_instances=3",
    "battleship": "board_width=2,board_height=2,ship_sizes=[1],ship_values=[1],num_shots=2",
    "blotto": "coins=5",
    "breakthrough": "rows=4,columns=2",
    "cached_tree": _KUHN,
    "capture_the_flag": "horizon=1",
    "catch": "rows=5,columns=3",
    "checkers": "rows=3,columns=2",
    "chinese_checkers": "max_moves=2",
    "cliff_walking": "height=3,width=3,horizon=6",
    "clobber": "rows=3,columns=3",
    "connect_four": "rows=3,columns=3,x_in_row=3",
    "cursor_go": "board_size=2,max_cursor_moves=1",
    "dark_hex": "board_size=2",
    "dark_hex_ir": "board_size=2",
    "dots_and_boxes": "num_rows=1,num_cols=2",
    "first_sealed_auction": "players=3,max_value=3",
    "go": "board_size=2,max_game_length=6",
    "go_fish": "ranks=2,suits=3,initial_cards=2",
    "gomoku": "size=2,connect=2",
    "goofspiel": "players=3,num_cards=3",
    "havannah": "board_size=2",
    "hex": "board_size=2",
    "laser_tag": "horizon=1",
    "liars_dice": "dice_sides=4",
    "liars_dice_ir": "dice_sides=4",
    "lines_of_action": "max_game_length=2",
    "markov_soccer": "horizon=2",
    "misere": _KUHN,
    "mnk": "m=3,n=2,k=2",
    "nim": "pile_sizes=1;2;3",
    "normal_form_extensive_game": _KUHN,
    "oh_hell": "num_suits=2,num_cards_per_suit=2,num_tricks_fixed=1",
    "oshi_zumo": "coins=3,size=1,horizon=3",
    "oware": "num_houses_per_player=2,num_seeds_per_house=1",
    "pathfinding": "horizon=4",
    "pig": "diceoutcomes=2,winscore=4,horizon=4",
    "python_dynamic_routing": "max_num_time_step=2",
    "python_hangman": "max_num_incorrect_guesses=1",
    "python_iterated_prisoners_dilemma": "max_game_length=3",
    "python_liars_poker": "hand_length=1,num_digits=2",
    "python_team_tricks": "deals=20",
    "quoridor": "board_size=3,wall_count=1",
    "repeated_game": "stage_game=matrix_pd(),num_repetitions=2",
    "repeated_leduc_poker": "num_hands=1",
    "repeated_poker": "max_num_hands=1,reset_stacks=true,rotate_dealer=true,"
    "universal_poker_game_string=universal_poker(numRanks=3,numSuits=2,stack=400 400)",
    "restricted_nash_response": _KUHN,
    "sheriff": "num_rounds=2",
    "snake": "rows=4,columns=4,horizon=1",
    "social_deduction": "players=4,max_rounds=1",
    "solitaire": "depth_limit=1",
    "start_at": f"{_KUHN},history=0;1",
    "trade_comm": "num_items=3",
    "turn_based_simultaneous_game": "game=matching_pennies_3p()",
    "twixt": "board_size=5",
    "universal_poker": "numRanks=3,numSuits=2,stack=400 400",
    "y": "board_size=3",
    "yacht": "num_dice=1,dice_sides=2,rolls_per_turn=1",
    "zerosum": "game=first_sealed_auction(players=3,max_value=3)",
}
_CAUSES = {
    "too large": "too large",
    "no information-state": "no information-state strings",
    "sampled chance": "sampled chance",
    "mean-field": "mean-field",
    "action structs": "no numbered actions",
    "twice on one path": "an information state twice on a path",
    "different legal actions": "different actions in one information state",
    "own randomness": "draws its own randomness",
    "name the file": "needs a file",
}

importlib.import_module("open_spiel.python.games")  # These register only on import.
ROWS = tuple(
    rows.Row(name, f"{name}({_SMALL[name]})" if name in _SMALL else name, ())
    for name in sorted(pyspiel.registered_names())
    if not name.startswith("python_test")
)


def time_any(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    """Times `auto`, or a refusal, from the game's name on."""
    started = time.perf_counter()
    try:
        loaded = load_game(game)
        seats = team or tuple(range(max(loaded.num_players() - 1, 1)))
        left = max(time_limit - (time.perf_counter() - started), 0.0)
        record = time_solve(loaded, seats, left, max_memory=_GIB / 2)
    except TeamSolverError as error:
        record = {"status": "refused", "message": str(error)}
    return record | {"seconds": time.perf_counter() - started}


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "auto", time_any, repeated=True)]


def outcome(record: Record) -> str:
    """Says in a few words how a run ended."""
    if record["status"] != "refused":
        return "solved" if tables.finished(record) else record["status"].replace("_", " ")
    causes = (cause for sign, cause in _CAUSES.items() if re.search(sign, record["message"]))
    return f"refused: {next(causes, 'a fault in the game')}"


def report(results: Results) -> str:
    groups = collections.defaultdict[str, list[tuple[str, Record]]](list)
    for row, records in results:
        groups[outcome(records["auto"])].append((row.label, records["auto"]))
    lines, late = [], []
    for name, group in sorted(groups.items(), key=lambda pair: -len(pair[1])):
        worst = (max(own.get(key, 0) for _, own in group) for key in ("seconds", "peak_gib"))
        lines.append([name, len(group), *map(tables.number, worst)])
        late += [
            f"`{label}` ({name}, {tables.number(own.get('seconds'))} s)"
            for label, own in group
            if own.get("seconds", SECONDS) >= SECONDS or own.get("peak_gib", 0) > _GIB
        ]
    table = tables.table(["Outcome", "Games", "Most seconds", "Most GiB"], lines)
    return f"{table}\n\nOver {SECONDS} s or {_GIB:g} GiB: {', '.join(late) or 'none'}."
