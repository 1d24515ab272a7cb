"""Our column generation for a gadget: local search prices, and the columns recombine in a DAG."""

from __future__ import annotations

from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.solvers.columns.loop import Solution, generate_columns
from team_solvers.solvers.columns.space import Point
from team_solvers.subgame.gadget_problem import GadgetProblem
from team_solvers.subgame.lp_master import PoolSpace, lp_master
from team_solvers.subgame.pricing import Pricing
from team_solvers.subgame.regret_master import RegretMaster


def solve(problem: GadgetProblem) -> None:
    """The meta-game is solved as an LP while it is small, and by CFR after that."""
    gadget, pool, search, budget = problem.gadget, problem.pool, problem.search, problem.budget
    pricing, solve_lp = Pricing(pool, search, budget), lp_master(problem, PoolSpace(problem))
    cfr: RegretMaster | None = None

    def respond(opponent_play: Point) -> None:
        objective = gadget.payoffs[TEAM].against(opponent_play.realization)
        problem.note_response(opponent_play, pricing.price(objective, problem.enough))

    def solve_master() -> Solution:
        nonlocal cfr
        for objective in cfr.samples if cfr else ():
            pricing.sample(objective)
        budget.check()
        pool.refresh()
        budget.check()
        size = pool.dag.edges + gadget.dag.edges + pool.dag.joints // 8
        if not cfr and size > search.tuning.gadget_lp_edges:
            cfr = RegretMaster(problem)
        solution = cfr.solve() if cfr else solve_lp()
        problem.iterations += 1
        problem.offer(solution.points[TEAM].coordinates)
        return solution

    def price(solution: Solution) -> None:
        if problem.iterations != search.iterations:
            respond(solution.points[OPPONENTS])

    respond(gadget.opening_play())
    if not problem.is_solved():
        generate_columns(solve_master, [price], problem.is_solved, search.iterations)
