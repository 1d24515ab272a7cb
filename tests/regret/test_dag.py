from support.problems import random_objective, team_side, whole_dag
from team_solvers.regret import dag as regret
from team_solvers.regret.matching import RULES


def test_regrets_do_not_depend_on_the_number_of_threads(tune):
    tune(cfr_edges_worth_a_thread=10)
    side = team_side("kuhn_poker(players=3)", [0, 1])
    averages = []
    for threads in (1, 2, 3):
        learner = regret.RegretMinimizer(whole_dag(side), RULES["pdcfr+"], threads)
        for seed in range(6):
            learner.observe(random_objective(side, seed))
            learner.play()
        averages.append(learner.average.tobytes())
    assert len(set(averages)) == 1
