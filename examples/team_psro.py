"""Team-PSRO with exact joint best responses, which ends at the value of the game."""

import numpy as np
import pyspiel
import scipy.optimize
from absl import app, flags

import team_solvers

FLAGS = flags.FLAGS
flags.DEFINE_string("game", "kuhn_poker(players=3)", "A zero-sum game.")
flags.DEFINE_list("team", ["0", "1"], "The members' seats.")


def maxmin_weights(payoffs: np.ndarray) -> np.ndarray:
    """Solves a matrix game for the row player, as an LP over payoffs that are made positive."""
    rows, columns = payoffs.shape
    positive = payoffs - payoffs.min() + 1
    scaled = scipy.optimize.linprog(np.ones(rows), -positive.T, -np.ones(columns)).x
    return scaled / scaled.sum()


def main(_: list[str]) -> None:
    game, team = pyspiel.load_game(FLAGS.game), [int(seat) for seat in FLAGS.team]
    others = [seat for seat in range(game.num_players()) if seat not in team]
    ours, theirs, payoffs = [None], [None], {}  # None is uniform play.
    while True:
        for row, column in np.ndindex(len(ours), len(theirs)):
            if (row, column) not in payoffs:
                met = team_solvers.evaluate(game, team, ours[row], theirs[column])
                payoffs[row, column] = met.details["expected_value"]
        matrix = np.reshape([payoffs[cell] for cell in sorted(payoffs)], (len(ours), -1))
        our_mix = list(zip(maxmin_weights(matrix), ours, strict=True))
        their_mix = list(zip(maxmin_weights(-matrix.T), theirs, strict=True))

        judged = team_solvers.evaluate(game, team, our_mix, their_mix)
        print(f"{len(ours):3} policies: from {judged.lower_bound:.6f} to {judged.upper_bound:.6f}")
        if judged.status is team_solvers.Status.OPTIMAL:
            return
        ours.append(team_solvers.best_response(game, team, their_mix).policy)
        theirs.append(team_solvers.best_response(game, others, our_mix).policy)


if __name__ == "__main__":
    app.run(main)
