"""Trains OpenSpiel's Q-learners to bid in a small bridge game, and tries to exploit them."""

import numpy as np
from absl import app, flags
from open_spiel.python import rl_environment
from open_spiel.python.algorithms import tabular_qlearner

import team_solvers

FLAGS = flags.FLAGS
flags.DEFINE_string("game", "tiny_bridge_4p", "A game of two partnerships.")
flags.DEFINE_integer("episodes", 30_000, "Episodes of training.")
flags.DEFINE_float("time_limit", 30, "Seconds for each estimate.")
TEAM = [0, 2]


def main(_: list[str]) -> None:
    np.random.seed(0)
    environment = rl_environment.Environment(FLAGS.game)
    environment.seed(0)
    actions = environment.action_spec()["num_actions"]
    agents = [tabular_qlearner.QLearner(seat, actions) for seat in range(environment.num_players)]
    for _episode in range(FLAGS.episodes):
        step = environment.reset()
        while not step.last():
            step = environment.step([agents[step.current_player()].step(step).action])
        for agent in agents:
            agent.step(step)

    for name, policy in (("Uniform play", None), ("The Q-learners", agents)):
        found = team_solvers.estimate(environment.game, TEAM, policy, FLAGS.time_limit)
        print(f"{name}: exploitable by at least {found.exploitability.low:.2f}")
    print(found)


if __name__ == "__main__":
    app.run(main)
