"""Trains OpenSpiel's Q-learners on team Kuhn poker, and plots how exploitable they are."""

import numpy as np
from absl import app, flags
from matplotlib.figure import Figure
from open_spiel.python import rl_agent_policy, rl_environment
from open_spiel.python.algorithms import tabular_qlearner

import team_solvers

FLAGS = flags.FLAGS
flags.DEFINE_integer("episodes", 20_000, "Episodes of training.")
flags.DEFINE_integer("points", 20, "How often to measure.")
flags.DEFINE_string("output", "learners.png", "The picture.")
GAME, TEAM = "python_team_payoffs(game=python_team_kuhn(players=3,ranks=4),team=0;1)", [0, 1]


def main(_: list[str]) -> None:
    np.random.seed(0)
    environment = rl_environment.Environment(GAME)
    environment.seed(0)
    game, actions = environment.game, environment.action_spec()["num_actions"]
    agents = {seat: tabular_qlearner.QLearner(seat, actions, step_size=0.01) for seat in range(3)}
    greedy = rl_agent_policy.JointRLAgentPolicy(game, agents, use_observation=False)

    curve = {}
    for episode in range(FLAGS.episodes + 1):
        if episode % max(FLAGS.episodes // FLAGS.points, 1) == 0:
            curve[episode] = team_solvers.exploitability(game, TEAM, greedy)
            print(f"After {episode} episodes: {curve[episode]:.4f}")
        step = environment.reset()
        while not step.last():
            step = environment.step([agents[step.current_player()].step(step).action])
        for agent in agents.values():
            agent.step(step)
    optimum = team_solvers.exploitability(game, TEAM, team_solvers.solve(game, TEAM))
    print(f"The TMECor: {optimum:.4f}")

    axes = Figure(figsize=(6, 3.5), layout="constrained").subplots()
    axes.plot(list(curve), list(curve.values()), marker=".", label="Independent Q-learners")
    axes.axhline(optimum, color="black", linestyle="--", label="TMECor")
    axes.set(
        xlabel="Episodes", ylabel="Exploitability", title="Kuhn poker, seats 0 and 1 as a team"
    )
    axes.legend()
    axes.figure.savefig(FLAGS.output, dpi=150)


if __name__ == "__main__":
    app.run(main)
