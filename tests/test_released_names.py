"""What users' programs may rely on. These lists only grow."""

import importlib
import inspect
import json

import pyspiel
import pytest
from absl import flags

import team_solvers
from support.commands import KUHN, KUHN_FLAGS
from team_solvers.cli.main import main

LIMITS = "max_nodes max_memory threads"
EFFORT = "iterations seconds gadget precision published"
# The arguments by position, and after the star by keyword alone.
CALLS = {
    "BestResponse": "policy value upper_bound status seconds *",
    "BridgeAnswer": "* result tricks diagram defenders_see_all double_dummy hand line layouts "
    "signals",
    "CorrelatedPolicy": "game seats weights plans table game_object *",
    "CorrelatedEquilibrium": "* game concept weights status value upper_bound returns "
    "deviation_gains tolerance seconds iterations policy details",
    "DagCfrSolver": f"game team * rule {LIMITS}",
    "Estimate": "* game team opponents value exploitability exploiters exploited_values confidence "
    "status episodes seconds notes details",
    "Network": "layers *",
    "Progress": "seconds iterations lower_bound upper_bound *",
    "ResolvingPolicy": f"game team blueprint * {EFFORT} seed max_nodes max_memory",
    "Result": "* game team method status lower_bound upper_bound tolerance seconds iterations "
    "general_sum team_policy opponent_policy history details estimate max_plans",
    "Verification": "lower_bound upper_bound claimed confirmed notes *",
    "best_response": f"game team opponent_policy * tolerance time_limit seed {LIMITS}",
    "bridge_ending": "north south west east * unseen trumps leader tricks hidden limits spots",
    "coordination_ladder": f"game team * max_plans tolerance time_limit seed progress {LIMITS}",
    "correlated_equilibrium": f"game concept weights * tolerance time_limit seed progress {LIMITS}",
    "correlation_device": "team_policy opponent_policy *",
    "dag_to_dot": "game team * max_beliefs max_nodes",
    "deals": "state samples seed *",
    "endgame": "states weights *",
    "estimate": "game team policy time_limit seed confidence * episodes learner max_memory threads "
    "progress scheduler",
    "evaluate": f"game team team_policy opponent_policy * tolerance time_limit {LIMITS}",
    "explain": "result state * history seat max_nodes",
    "exploitability": f"game team policy * tolerance time_limit {LIMITS}",
    "info": "game team * max_nodes max_memory",
    "load": "path game *",
    "make_bots": "policy seed *",
    "plot_bounds": "results path * x gap_only title ax",
    "plot_payoff_sets": f"game path * concepts precision title time_limit {LIMITS}",
    "plot_strategy": "policy path * max_states title ax",
    "recorded_ending": "path trick * board",
    "register_rules": "name *",
    "refine": f"game team blueprint * {EFFORT} tolerance time_limit seed progress {LIMITS}",
    "signal_game": "team_policy opponent_policy *",
    "simplify": f"result tolerance * time_limit seed progress {LIMITS}",
    "solve": "game team method tolerance time_limit seed * progress start checkpoint "
    f"checkpoint_seconds scheduler coordination max_plans {LIMITS}",
    "solve_bridge": "game tolerance time_limit *",
    "sparse_blueprint": "game team time_limit * max_nodes",
    "verify": "result * time_limit max_nodes",
    "write_csv": "result path *",
    "transforms.coordinator_game": "game team * pruned",
    "transforms.mpta_game": "game team signals *",
}
MEMBERS = {
    "CorrelatedPolicy": "load_game components plan_odds uniform from_mixture to_mixture "
    "action_probabilities to_tabular",
    "DagCfrSolver": "evaluate_and_update_policy current_policy average_policy",
    "CorrelatedEquilibrium": "deviation_gain device records save",
    "Explanation": "records save_html",
    "Ladder": "items records plot save",
    "ResolvingPolicy": "action",
    "Result": "value gap save action_probabilities notes records coordination",
    "Rules": "info start actor actions step payoffs deal_odds odds allowed seen action_name "
    "private_name sparse",
    "Status": "OPTIMAL TIME_LIMIT INTERRUPTED ITERATION_LIMIT FINISHED STALLED RUNNING",
    "TeamSolverError": "args",
}
GAMES = {
    "bidding": "numbers",
    "coin": "",
    "coordinator": "game pruned team",
    "efg": "filename",
    "ending": "defenders_see_all east hidden leader limits north south spots tricks trumps unseen "
    "west",
    "goofspiel": "limited players ranks",
    "informed": "game sharing team",
    "kuhn": "bets players ranks",
    "leduc": "bets bets2 players ranks suits",
    "liars_dice": "faces players",
    "mpta": "game signals team",
    "payoffs": "game team",
    "suit": "north south tricks",
    "tricks": "deals seed",
}
GAME = "game team opponent_seats history samples sample_seed import"
REPORT = f"{GAME} time_limit strategy opponents json csv overwrite {LIMITS}"
FLAGS = {
    "solve": f"{REPORT} method tolerance output checkpoint_seconds resume seed oracle relaxation "
    "published seeding lp_solver rule iterations support signals trace restarts scheduler learner "
    "episodes confidence coordination max_plans",
    "ladder": f"{GAME} result max_plans tolerance time_limit output overwrite plot json seed "
    f"{LIMITS}",
    "equilibrium": "result game import concept weights tolerance time_limit strategy output "
    f"overwrite plot json seed {LIMITS}",
    "estimate": f"{GAME} result time_limit learner episodes confidence scheduler seed json "
    "max_memory threads",
    "bridge": "record north south west east unseen trumps leader limits spots tricks trick board "
    f"hidden tolerance time_limit output overwrite json seed {LIMITS}",
    "verify": "result import time_limit max_nodes json",
    "simplify": "result import tolerance time_limit strategy opponents json output csv overwrite "
    f"seed {LIMITS}",
    "explain": "result state history seat html overwrite import max_nodes json",
    "compile": "",
    "info": "game team import json max_nodes max_memory",
    "evaluate": f"{REPORT} result",
    "plot": f"{GAME} results kind x title output opponents max_states max_beliefs max_nodes",
    "refine": f"{REPORT} {EFFORT} blueprint blueprint_seconds tolerance output seed",
    "play": f"result game team import seat episodes against {EFFORT} time_limit seed json {LIMITS}",
    "benchmark": "suite rows game team methods tolerance time_limit memory_limit grace output "
    "scheduler redo list import",
}
RESULT = (
    "game team opponents method status value lower_bound upper_bound gap tolerance seconds "
    "iterations general_sum plans details.index_seconds"
)
SIDE = ("seats", "joint_sequences", "timed", "dag_edges", "dag_complete")
KEYS = {
    "solve": f"{RESULT} details.chosen",
    "info": "game players decision_nodes leaves infosets sequences payoff_range general_sum "
    + " ".join(f"{side}.{key}" for side in ("team", "opponents") for key in SIDE),
    "evaluate": f"{RESULT} saved_lower_bound saved_upper_bound confirmed details.expected_value "
    "exploitability taken_as_uniform",
    "refine": f"{RESULT} blueprint_value details.blueprint_value details.gadget details.subgames "
    "details.improved_subgames details.resolve_seconds details.longest_move_seconds "
    "details.dag_arcs details.bots_value",
    "play": "game team episodes mean seed value confidence interval",
}
COLUMNS = {"oracle": "auto", "relaxation": True, "published": False, "iterations": 5}
DAGS = "dag_seconds dag_arcs opponent_dag_arcs"
METHODS = {  # Their options, and the keys of their details.
    "auto": ({}, "chosen"),
    "dcg": (COLUMNS, "oracle proofs"),
    "cg": (COLUMNS | {"seeding": 2}, "oracle proofs"),
    "dag_lp": ({"lp_solver": "auto"}, f"{DAGS} lp_solver"),
    "dag_cfr": ({"rule": "cfr+", "iterations": 5}, f"{DAGS} rule iteration_seconds"),
    "correlation_lp": ({}, ""),
    "fictitious_play": ({"iterations": 5, "oracle": "pure", "published": True}, "oracle programs"),
    "psro": (
        {"learner": "tabular", "iterations": 1, "episodes": 99, "confidence": 0.9},
        "episodes",
    ),
    "fixed_support": ({"support": 1}, "support support_upper_bound"),
    "mpta": (
        {"iterations": 5, "signals": 1, "published": False},
        "signals iteration_seconds upper_bound_loose",
    ),
}


def test_every_public_name_is_listed_here():
    listed = {name for name in CALLS | MEMBERS if "." not in name}
    assert set(team_solvers.__all__) == listed
    assert {f"transforms.{name}" for name in team_solvers.transforms.__all__} <= set(CALLS)


@pytest.mark.parametrize("name", CALLS)
def test_calls_keep_their_arguments(name):
    module, _, last = f"team_solvers.{name}".rpartition(".")
    parameters = inspect.signature(getattr(importlib.import_module(module), last)).parameters
    by_place, by_keyword = (part.split() for part in CALLS[name].split("*"))
    placed = [key for key, one in parameters.items() if one.kind is one.POSITIONAL_OR_KEYWORD]
    assert placed[: len(by_place)] == by_place
    assert set(by_keyword) <= set(parameters)


@pytest.mark.parametrize("name", MEMBERS)
def test_classes_keep_their_members(name):
    assert [m for m in MEMBERS[name].split() if not hasattr(getattr(team_solvers, name), m)] == []


def test_games_keep_their_names_and_parameters():
    kinds = {kind.short_name: kind for kind in pyspiel.registered_games()}
    for name, parameters in GAMES.items():
        assert set(parameters.split()) <= set(kinds[f"python_team_{name}"].parameter_specification)


@pytest.mark.parametrize("method", METHODS)
def test_methods_keep_their_options_and_details(method):
    options, details = METHODS[method]
    game = "python_team_goofspiel(players=3,ranks=2)" if method == "correlation_lp" else KUHN
    assert set(details.split()) <= set(team_solvers.solve(game, [0, 1], method, **options).details)


@pytest.mark.parametrize("command", FLAGS)
def test_commands_keep_their_flags(command):
    defined = flags.FlagValues()
    importlib.import_module(f"team_solvers.cli.{command}").define_flags(defined)
    assert set(FLAGS[command].split()) <= set(defined)


@pytest.mark.parametrize("command", KEYS)
def test_commands_keep_their_json_keys(command, tmp_path, capfd):
    team_solvers.solve(KUHN, [0, 1]).save(tmp_path / "run.json")
    arguments = KUHN_FLAGS if command in ("solve", "info") else [str(tmp_path / "run.json")]
    assert main([command, *arguments, "--json"]) == 0
    report = json.loads(capfd.readouterr().out)
    inner = {f"{key}.{k}" for key, value in report.items() if type(value) is dict for k in value}
    assert set(KEYS[command].split()) <= inner | set(report)
