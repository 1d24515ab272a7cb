"""Two games never share a cache entry, a saved result or a run's bounds."""

import copy
import gc
import itertools
import pickle
import random

import numpy as np
import pyspiel
import pytest

import team_solvers
from support import brute_force
from support.commands import finish, start_python
from support.scripted import scripted_game
from support.trials import stopping_after
from team_solvers import TeamSolverError, evaluate, solve, transforms
from team_solvers.benchmark.jobs import solve_job
from team_solvers.cli import benchmark
from team_solvers.cli.main import main
from team_solvers_games.base import replayed


def pennies(stake, name="matrix_mp"):
    """Worth half the stake, under the name of a built-in game."""
    row = stake * np.eye(2)
    return pyspiel.create_matrix_game(name, "", ["a", "b"], ["a", "b"], row, -row)


def with_data(stake, folder):
    """The first seat's demand of all items is worth the stake, and the file is overwritten."""
    (folder / "instances").write_text(f"1,2,2 {stake},0,0 0,0,0\n")
    return pyspiel.load_game(f"bargaining(instances_file={folder / 'instances'},max_turns=2)")


def as_kuhn(stake):
    return scripted_game(name="kuhn_poker", payoff=lambda cards, moves: stake * moves[0])


def repeated(table, **params):
    return pyspiel.create_repeated_game(table, {"num_repetitions": 2, **params})


NAMESAKES = {
    "table": lambda stake, folder: pennies(stake),
    "turn-based": lambda stake, folder: pyspiel.convert_to_turn_based(pennies(stake)),
    "repeated": lambda stake, folder: repeated(pennies(stake)),
    "misnamed": lambda stake, folder: repeated(pennies(stake), stage_game={"name": "matrix_mp"}),
    "nested": lambda stake, folder: pyspiel.convert_to_cached_tree(
        pyspiel.convert_to_turn_based(pennies(stake))
    ),
    "converted": lambda stake, folder: transforms.coordinator_game(pennies(stake), [0]),
    "ending": lambda stake, folder: team_solvers.endgame(
        [pyspiel.convert_to_turn_based(pennies(stake)).new_initial_state()]
    ),
    "data file": with_data,
}


def team_in(game):
    return [0, 1] if "bargaining" in str(game) else [0]


@pytest.mark.parametrize("kind", NAMESAKES)
def test_namesakes_keep_their_own_bounds(kind, tmp_path):
    path, first = tmp_path / "run.json", NAMESAKES[kind](1, tmp_path)
    team = team_in(first)
    earlier, uniform = solve(first, team), evaluate(first, team, None).upper_bound
    earlier.save(path)
    assert team_solvers.load(path, first).value == earlier.value > 0

    second = NAMESAKES[kind](5, tmp_path)
    assert str(second) == str(first)
    assert evaluate(second, team, None).upper_bound == pytest.approx(5 * uniform)
    with pytest.raises(TeamSolverError, match="is for the game"):
        team_solvers.load(path, second)
    if kind != "data file":  # Its information states show the values.
        resumed = solve(second, team, start=team_solvers.load(path), time_limit=0)
        for now in (resumed, *resumed.history):
            assert now.lower_bound - 1e-6 <= 5 * earlier.value <= now.upper_bound + 1e-5
    for policy in (
        team_solvers.load(path).team_policy,
        pickle.loads(pickle.dumps(earlier.team_policy)),
    ):
        if kind in ("table", "converted"):
            assert solve(policy.load_game(), team).value == pytest.approx(earlier.value, abs=1e-6)
        else:
            with pytest.raises(TeamSolverError, match=r"not the game that|cannot load"):
                policy.load_game()


def test_a_string_is_loaded_again_when_its_file_changes(tmp_path):
    for stake, wrapper in itertools.product((1, 5), ("{}", "cached_tree(game={})")):
        name = wrapper.format(with_data(stake, tmp_path))
        assert team_solvers.best_response(name, [0, 1], None).upper_bound == pytest.approx(stake)


def test_a_borrowed_name_lends_no_bounds(tmp_path):
    solve(as_kuhn(1), [0]).save(path := tmp_path / "run.json")
    with pytest.raises(TeamSolverError, match="is for the game"):
        team_solvers.load(path, "kuhn_poker")
    with pytest.raises(TeamSolverError, match="not the game that"):
        team_solvers.load(path).team_policy.load_game()
    for command in (["evaluate", str(path)], ["solve", f"--resume={path}"], ["play", str(path)]):
        assert main(command) == 1
    assert team_solvers.load(path).value == pytest.approx(1, abs=1e-6)


def test_an_edited_python_game_gets_the_strategies_without_the_bounds(tmp_path):
    solve(as_kuhn(1), [0]).save(path := tmp_path / "run.json")
    with pytest.warns(UserWarning, match="only the strategies were kept"):
        saved = team_solvers.load(path, as_kuhn(-3))
    assert (saved.lower_bound, saved.upper_bound) == (-np.inf, np.inf)
    assert evaluate(as_kuhn(-3), [0], saved, saved).value == pytest.approx(-3, abs=1e-5)
    assert solve(as_kuhn(-3), [0], start=saved).value == pytest.approx(0, abs=1e-6)


def test_the_command_keeps_a_result_whose_data_file_has_changed(tmp_path, capfd):
    flags = [f"--game={with_data(1, tmp_path)}", "--team=0,1", f"--output={tmp_path}/run.json"]
    assert main(["solve", *flags]) == 0
    with_data(5, tmp_path)
    assert main(["play", f"{tmp_path}/run.json"]) == main(["evaluate", f"{tmp_path}/run.json"]) == 1
    assert main(["solve", *flags]) == 0 and "a result for other rules" in capfd.readouterr().err
    values = [team_solvers.load(tmp_path / name).value for name in ("run.json.1", "run.json")]
    assert values == pytest.approx([1, 5], abs=1e-6)


def test_an_ending_of_two_namesakes_is_not_saved_as_one_of_them(tmp_path):
    game = team_solvers.endgame([pennies(stake).new_initial_state() for stake in (1, 5)])
    solve(game, [0]).save(path := tmp_path / "run.json")
    assert team_solvers.load(path, game).value == pytest.approx(3 / 2, abs=1e-6)
    with pytest.raises(TeamSolverError, match="build the ending again"):
        team_solvers.load(path).team_policy.load_game()


def built_games(folder):
    """Yields games that no string gives."""
    position = replayed(pyspiel.load_game("kuhn_poker(players=3)"), [0, 2, 3, 1, 0])
    ending = team_solvers.endgame(team_solvers.deals(position))
    yield from (ending, transforms.mpta_game(ending, [1, 2], 2))
    yield from (transforms.coordinator_game(ending, [1, 2], pruned=own) for own in (True, False))
    yield transforms.coordinator_game(pennies(3), [0])
    yield team_solvers.endgame([pennies(3).new_initial_state()])
    yield team_solvers.endgame(
        [pyspiel.load_game("sheriff(num_rounds=1,item_value=2.0)").new_initial_state()]
    )
    for game, team in ((ending, [1, 2]), (pennies(3), [0])):
        result = solve(game, team)
        yield team_solvers.signal_game(result.team_policy, result.opponent_policy).game
    (folder / "game.efg").write_text(pyspiel.get_kuhn_poker_efg_data())
    yield transforms.coordinator_game(folder / "game.efg", [0])
    yield pyspiel.load_game("python_team_efg", {"filename": str(folder / "game.efg")})
    (folder / "game.efg").unlink()
    yield pyspiel.load_game(
        "lewis_signaling", {"payoffs": "3, 0, 0, 1", "num_states": 2, "num_messages": 2}
    )


def test_results_for_built_games_are_proven_again_in_a_new_process(tmp_path):
    values = []
    for number, game in enumerate(built_games(tmp_path)):
        result = solve(game, [0])
        result.save(tmp_path / f"{number:02}.json")
        assert team_solvers.load(tmp_path / f"{number:02}.json", game).value == result.value
        values.append(result.value)
    script = (
        "import glob, team_solvers\n"
        "for saved in map(team_solvers.load, sorted(glob.glob('*.json'))):\n"
        "    print(team_solvers.evaluate(saved.team_policy.load_game(), [0], saved).value)"
    )
    outcome = finish(start_python("-c", script, cwd=tmp_path))
    assert list(map(float, outcome.out.split())) == pytest.approx(values, abs=1e-6), outcome.err


def played_out(state):
    seen = [state.history()]
    while not state.is_terminal():
        if state.is_simultaneous_node():
            state.apply_actions([1] * state.num_players())
            continue
        seen.append(state.is_chance_node() or state.information_state_string())
        state.apply_action(state.legal_actions()[-1])
    return seen, state.returns()


def test_states_of_all_our_games_copy_and_pickle(tmp_path):
    ours = [name for name in pyspiel.registered_names() if name.startswith("python_team_")]
    names = set(ours) - {"python_team_efg", "python_team_dominoes"}
    games = [*built_games(tmp_path)][:-1] + list(map(pyspiel.load_game, sorted(names)))
    states = [game.new_initial_state() for game in games]
    states += [state.child(state.legal_actions()[0]) for state in states]
    del games
    gc.collect()
    for state in states:
        copies = copy.copy(state), copy.deepcopy(state), pickle.loads(pickle.dumps(state))
        assert [*map(played_out, copies)] == [played_out(state)] * 3


def wrapped(seed):
    """Returns games through each of OpenSpiel's wrappers. Their strings do not show the seed."""
    draw = random.Random(seed)
    row = np.array([[draw.randint(-4, 4) for _ in "ab"] for _ in "ab"])
    table = pyspiel.create_matrix_game("matrix_pd", "", ["a", "b"], ["a", "b"], row, row.T)
    turns, kuhn = pyspiel.convert_to_turn_based(table), "game=kuhn_poker()"
    noisy = pyspiel.load_game(f"add_noise({kuhn},epsilon=1.0,seed=1)")
    for _ in range(seed):  # Its noise depends on what was visited first.
        state = noisy.new_initial_state()
        while not state.is_terminal():
            state.apply_action(draw.choice(state.legal_actions()))
        state.returns()
    return [
        turns,
        noisy,
        repeated(table),
        pyspiel.convert_to_cached_tree(turns),
        pyspiel.convert_to_cached_tree(noisy),
        pyspiel.extensive_to_matrix_game(turns),
        pyspiel.extensive_to_tensor_game(turns),
        f"misere({kuhn})",
        f"zerosum(game=sheriff(num_rounds=1,max_items=1,max_bribe=1,item_value={seed}.5))",
        f"start_at({kuhn},history={seed % 3})",
        f"restricted_nash_response({kuhn},p=0.{1 + seed % 9})",
        "normal_form_extensive_game(game=turn_based_simultaneous_game(game=matrix_brps()))",
        f"repeated_game(stage_game={draw.choice(['matrix_pd', 'matrix_sh'])}(),num_repetitions=2)",
    ]


@pytest.mark.parametrize("seed", range(2))
def test_wrapped_games_in_any_order_get_bounds_that_their_objects_keep(seed):
    games = [game for own in range(2) for game in wrapped(2 * seed + own)] * 2
    random.Random(seed).shuffle(games)
    for game in games:
        result = solve(game, [0])
        proven = evaluate(game, [0], result, result)
        played = result.team_policy.load_game() if isinstance(game, str) else game
        least = brute_force.guaranteed(played, [0], result.team_policy.components)
        most = brute_force.best_response(played, [0], result.opponent_policy.components)
        for bounds in (result, proven):
            assert bounds.lower_bound - 1e-9 <= least <= most + 1e-9 <= bounds.upper_bound + 2e-9
        assert result.gap <= 1e-6


def test_a_benchmark_measures_an_edited_game_again(tmp_path):
    def key(stake):
        return solve_job(benchmark._own_row(str(with_data(stake, tmp_path)), "0"), "auto").key

    assert key(1) == key(1) != key(5)


def test_a_run_that_read_nothing_lends_its_payoff_range_to_no_namesake(tmp_path):
    with stopping_after(-100):
        solve(repeated(pennies(1)), [0], time_limit=1).save(path := tmp_path / "run.json")
    assert team_solvers.load(path, repeated(pennies(1))).details["indexed"] is False
    with pytest.raises(TeamSolverError, match="is for the game"):
        team_solvers.load(path, repeated(pennies(5)))
