"""The constants that steer the solvers, as measurement on the benchmark's games chose them.

None of them affects whether a bound is true: they decide only how soon a good one is found. All
seconds here are estimates from `costs.py`, not readings of the clock. This is no public interface;
tests and experiments change a value with `overridden`.
"""

from __future__ import annotations

import contextlib
import contextvars
import dataclasses
from collections.abc import Iterator


@dataclasses.dataclass(frozen=True)
class Tuning:
    """The fields are grouped by the part of the engine that reads them."""

    # The choice of a route (`solvers/schedule/routes.py`).
    # Working on a whole DAG costs in step with its edges. Growing one takes a number of rounds in
    # step with the information sets, and so does each round. So a DAG is built whole if it has at
    # most `whole_dag_edges + whole_dag_growth * infosets**2` edges, as fitted to the `methods`
    # suite of the benchmark, and never past `most_dag_edges`.
    whole_dag_edges: float = 60_000
    whole_dag_growth: float = 0.65
    most_dag_edges: float = 60_000_000
    # A game with fewer joint sequences is solved sooner than its symmetries are found.
    symmetry_least_joints: float = 3000
    # A quotient that keeps more than this share of the joint sequences is not worth its cost.
    quotient_most_share: float = 0.7
    # A cooperative game opens with annealing, for this multiple of the time that laying out the
    # oracle's tables takes. Where annealing closes the gap, those are never needed.
    opening_annealing_share: float = 1.0
    # In a game with at least this many joint sequences the first rounds would take seconds, so the
    # members' own CFR gives a start. It gains little after `self_play_iterations`.
    self_play_least_joints: float = 400_000
    self_play_iterations: int = 16
    # Unless asked for more, CG's seeding stops after visiting about this many joint sequences. It
    # proves nothing, so it gets at most the share of a time limit.
    seeding_joints: float = 2e6
    seeding_time_share: float = 0.25

    # CFR on whole DAGs, followed by LPs (`schedule/routes.py`, `dag_cfr.py`, `dag_lp.py`).
    # The iterations before the first LP. Past `large_dag_edges` a round of the LP costs few
    # iterations, so half as many are run.
    cfr_iterations: int = 100
    large_dag_edges: float = 5_000_000
    # Up to this many edges, the dual simplex solves a whole LP; past it, the interior point method.
    simplex_edges: float = 10_000
    # A flow on more edges is slow to round, so the LPs leave it a tenth of the time limit.
    slow_rounding_edges: float = 2_000_000
    # If all the LPs would take longer than this, CFR on the active sets gains more than CFR on the
    # whole DAGs does.
    slow_lp_seconds: float = 15.0
    # The first LP holds the edges to which CFR's averages give at least this much flow.
    support_least_flow: float = 1e-3
    # CFR proves its averages at least once in so many edges visited.
    cfr_edges_between_proofs: float = 5e7
    # A saved result holds no regrets, so a resumed run takes a few iterations to learn their size,
    # and puts this many times that regret behind the saved strategy.
    resume_iterations: int = 10
    resume_inertia: float = 4.0

    # Restarts (`regret/restarts.py`).
    # CFR goes on from its average if that has less than this share of the present strategies' gap.
    # Restarting every time is as good in Liar's Dice, and leaves thrice the gap in poker.
    restart_gap_share: float = 0.5
    # On whole DAGs that is tested after so many iterations; on the active sets, after each round.
    restart_iterations: int = 40

    # CFR on the active sets, before the first LP (`schedule/rounds.py`, `active_set_cfr.py`).
    # An edge that has gone unused for this many rounds leaves the active set.
    active_rounds: int = 16
    # A round has so many iterations, and `round_growth` more for each round before it: as the
    # active sets settle, iterations gain more than searches do.
    round_iterations: int = 10
    round_growth: float = 0.2
    # Each side expects uniform play of this weight beside the other's strategy, divided by a power
    # of the round's number. Without it, early averages are arbitrary off the active sets. With a
    # power of 2, the tremble is most of the gap in four-player Leduc.
    first_tremble: float = 1.0
    tremble_power: float = 3.0
    # After the first few checks of the gap, they are a tenth of all rounds apart, but at least so
    # many. A check costs a few small rounds, or half a long one.
    rounds_between_checks: int = 4
    # In a long game the LP needs a better start. So with n information sets the least number of
    # rounds is `n**rounds_power`, up to `enough_rounds`.
    rounds_power: float = 0.6
    enough_rounds: int = 200
    # After a pause, a proof waits until the estimated gap is this share of the tolerance. More
    # rounds are cheaper than the proof, and leave its relaxation and its cutoff more room.
    wide_proof_gap_share: float = 0.4
    # The LP takes over once its estimate is below CFR's time so far, and below this share of what
    # CFR still needs. It is small since the LPs of a grown DAG take 4 to 12 times their estimate.
    hand_over_share: float = 0.1
    # LPs whose estimate is below this take over in any case, since little can be lost.
    quick_lp_seconds: float = 1.0
    # Round t has the weight `t**round_weight_power` in the average, as early active sets are poor.
    round_weight_power: float = 9.0

    # The restricted master (`schedule/rounds.py`, `workers/master.py`).
    # A lone player with more sequences enters the master by column generation too.
    whole_player_sequences: float = 400
    # Dual stabilisation may cost this share of the tolerance, or of `stabilisation_gap_share` of
    # the gap. A penalty as large as the gap took about as many rounds in Kuhn and Leduc, and
    # mostly more pivots.
    stabilisation_share: float = 0.25
    stabilisation_gap_share: float = 0.01

    # Pricing (`schedule/pricing.py`, `workers/pricing.py`, `columns/dags.py`).
    # Wentges smoothing: each query moves this far from the stability centre towards the master's
    # duals, until one finds a column.
    smoothing_steps: tuple[float, ...] = (0.2, 0.6, 1.0)
    # The restarts of one local search from the root.
    pricing_restarts: int = 20
    # The best plans of one local search that become columns.
    columns_per_search: int = 4
    # Local search also starts from single beliefs: from each, on average, this factor times the
    # square root of its reach.
    climb_rate: float = 3
    # It does so after each solve of the LP too, and not only in the rounds of CFR.
    climbs_from_solution: bool = True
    # Much of what the LP must deter lies off its solution's path, so each belief gains this reach.
    idle_reach: float = 0.01
    # The exact oracle gets this share of the time. It covers local search's blind spots, and gives
    # a run its bounds along the way.
    oracle_share: float = 0.1

    # Proofs that are too slow (`schedule/pricing.py`, `workers/lagrangian.py`, `annealing.py`).
    # A first proof pauses after this long, and each later one gets twice as long.
    first_proof_seconds: float = 4.0
    # Once a proof has ended, the next may take this many times as long before it pauses.
    slower_proof_factor: float = 8.0
    # If a proof has taken so long, the next prunes all that gains less over the best known plan
    # than this share of what the tolerance allows. The rest is left for rounding to plans.
    cutoff_least_seconds: float = 1.0
    cutoff_share: float = 0.8
    # A proof runs in slices of this length, between which the Lagrangian bounds come in.
    proof_slice_seconds: float = 0.5
    # Annealing first looks for a plan that makes the proof needless, for this share of its time: a
    # search that succeeds does so early. It reports after each `slice_seconds`.
    annealing_share: float = 1 / 8
    slice_seconds: float = 0.2
    # Local search then polishes each annealed plan for about as long, with at most these restarts.
    annealing_restarts: int = 10
    # This share of its runs starts near a plan drawn from the Lagrangian relaxation's solution.
    # Those leave a local optimum in which the others can be stuck for minutes.
    relaxation_start_share: float = 0.5
    # The Lagrangian bound is this far ahead of the run, which therefore seldom waits for it.
    lagrangian_head_start: float = 1.0
    # A multiplier's first step, as a share of the payoffs below its sequence. It grows while the
    # subgradient keeps the second share of its last value, and shrinks otherwise: bridge endings
    # and dice want ten times the step that poker does.
    multiplier_step: float = 0.03
    multiplier_persistence: float = 0.7
    # It stays within these multiples of the first. On a tree it never falls below the first, since
    # that slows the last digits.
    least_factored_gain: float = 0.2
    most_multiplier_gain: float = 20.0
    # The most iterations on one set of subproblems, before those of larger groups take over. They
    # are worth a fresh start only if they are larger by the factor.
    lagrangian_iterations: int = 1024
    finer_subproblems_factor: float = 3

    # A cluster (`workers/remote.py`). These were set by reasoning, and not measured on a large one.
    # The shares of its threads for branch and bound, annealing and Lagrangian bounds.
    cluster_shares: tuple[float, float, float] = (0.75, 0.125, 0.125)
    # A branch that takes longer makes way for waiting tasks, and starts anew with twice as long.
    remote_proof_seconds: float = 60.0
    # Annealing reports this often, which is long beside the cost of a task in Dask.
    remote_annealing_seconds: float = 2.0

    # The exact best response (`oracles/table_oracle.py`, `branch_and_bound/prover.py`).
    # Whole tables are filled without more ado up to this much work, plus so much for each joint
    # sequence: in a narrow tree the work is its sheer length, which no reduction would shorten.
    small_table_work: float = 3e7
    small_table_work_per_joint: float = 200
    # The most subproblems that branch and bound takes its bounds from.
    most_subproblems: int = 256
    # Laying them all out is slow, so their cost is estimated from this many.
    sampled_subproblems: int = 4
    # Finer tables are worth a fresh search only if they take at least this many times the work.
    finer_tables_factor: float = 2.5
    # Branch and bound can pause after each slice of this length.
    branching_slice_seconds: float = 0.05
    # The iterations that learn the tables' multipliers. A later objective gets a fifth of them.
    multiplier_iterations: int = 200
    # The tables get this share of them. In full, they loosen the bounds far from the best plan.
    multiplier_damping: float = 0.8
    # No estimate holds for a MIP, so that last resort waits until a proof may take this long.
    mip_seconds: float = 60.0

    # Deterministic annealing (`oracles/annealing.py`).
    # Most runs reheat the best plan so far, with up to this share of its choices forgotten. They
    # take the second number of steps, and a run from a random start takes the first.
    reheated_share: float = 0.8
    most_forgotten_share: float = 0.7
    annealing_steps: tuple[int, int] = (100, 30)
    # No one temperature suits all games, so the first is drawn from this range, as a share of what
    # an information set decides. The last is lower by the ratio.
    first_temperatures: tuple[float, float] = (0.01, 0.3)
    temperature_ratio: float = 30

    # Finding symmetries (`symmetry/`).
    # Payoffs are compared to so many parts of the largest, since chance's products round unevenly.
    symmetry_payoff_grid: float = 2.0**40
    # Each new belief is compared with its image under every symmetry, so their number is limited.
    most_symmetries: int = 64
    # These keep the search short beside the solve, as each step refines the whole colouring.
    most_individualised: int = 8
    most_refinements: int = 48
    # A symmetry whose loss multiplies the colours by less moves too little to repay its cost.
    symmetry_least_split: float = 1.05
    # Most edges of CFR's average have less flow, and are not worth lifting to the true game.
    lifted_least_flow: float = 1e-5

    # Huge penalties (`reductions/penalties.py`).
    # A loss is a penalty if it is this many times the largest ordinary payoff. Below that, HiGHS
    # solves the true game.
    penalty_least_ratio: float = 1e4
    # The most plans with which a side threatens to collect the other's penalties.
    most_threats: int = 64
    # Threats cost value, so these shares of the weight that is sure to deter are tried in turn.
    threat_shares: tuple[float, ...] = (0.0, 2.0**-8, 2.0**-4, 1.0)

    # Shares of the memory limit.
    # One side's growing DAG. Its sorted copy, CFR and the LP take three times as much again.
    growing_dag_memory: float = 1 / 8
    # Branch and bound leaves the first to the Lagrangian bound, which runs while a proof is paused,
    # and the second to learning its own multipliers.
    lagrangian_memory: float = 1 / 4
    multiplier_memory: float = 1 / 16

    # Rounding a flow to plans (`solvers/rounding.py`, `proof.py`, `plans/flows.py`).
    # The least weight of a plan starts here, so that an easy game gets a few plans. It falls by at
    # most the step, which keeps the list near the shortest that will do.
    rounding_first_weight: float = 2.0**-2
    rounding_finest_step: float = 2.0**-3
    # What a short list may cost, of a gap that is wider than the tolerance.
    rounding_gap_share: float = 1 / 50
    # A quicker best response proves each list at once. Otherwise a one-pass bound is tried first.
    rounding_reply_seconds: float = 0.005
    # The entries of a result's plans, and of those from `refine`. More would be slow to save.
    most_plan_entries: int = 20_000_000
    most_refined_entries: int = 5_000_000

    # Factored games (`factored/`, `schedule/factored.py`).
    # A game that fits `max_nodes` is factored all the same if it has so many nodes, so many private
    # values, and so large a tolerance as a share of its declared payoff range. With fewer values,
    # as in Liar's Dice or four-player poker, the exact methods on the tree were often quicker.
    factored_least_nodes: float = 300_000
    factored_least_values: int = 36
    factored_least_tolerance: float = 2e-4
    # A team starts with so many plans, and gets up to the second number.
    first_plans: int = 16
    most_plans: int = 192
    # A new plan's preference for an action is shared by all private values, and is a random number
    # to this power. Preferences drawn value by value average out, and all plans then end alike.
    preference_power: float = 4.0
    # The plans' weights stay equal for so many iterations, in which the plans take shape. Then they
    # move slowly, as if they had been learned for the second number of iterations: with quick moves
    # the members' averages no longer fit together.
    equal_weight_iterations: int = 64
    weight_inertia: float = 30.0
    # Between two proofs the iterations grow by this share, so proofs take little of the time.
    proof_spacing: float = 1 / 8
    # The plans' probabilities are rounded to a power of ten below this share of the gap.
    probability_gap_share: float = 0.1
    # A relaxed game has settled once a doubling of its iterations gains less than this share of
    # what the gap must still lose, but not before so many, and the share grows with them. It then
    # starts anew, at so many times the cost.
    settled_share: float = 0.2
    settling_iterations: int = 200
    effort_factor: float = 3.0
    # If nothing else can follow, it ends when a doubling gains less than this share.
    stalled_share: float = 0.01
    # The exact methods can follow if the memory limit has so many bytes for each joint sequence.
    generation_bytes_per_joint: float = 1500
    # Before they do, the relaxed games may take so many seconds for each joint sequence.
    relaxed_seconds_per_joint: float = 1e-4
    # They follow the first relaxed games at once if no team's DAG would have more edges. In Leduc
    # that was two to six times as quick up to 1e9 edges, and slower at 1e11.
    narrow_dag_edges: float = 1e10
    # If they do not fit, they get a team's actions that its plans or its relaxation play with these
    # probabilities, first the larger. In dice the first keeps a tenth of the tree, and its value.
    restriction_reaches: tuple[float, ...] = (1e-2, 1e-3)
    restriction_iterations: int = 16  # Over which the relaxation's play is averaged.

    # Games that are read lazily (`api/forms.py`, `solvers/double_oracle.py`).
    # Without this every game is factored, streamed or read lazily, as only large ones are with it.
    holds_trees: bool = True
    # A game that could be walked whole is read lazily if one plan of each side leaves open a part
    # that is this many times smaller. In poker, where most is needed, the ratio is under 20.
    lazy_least_ratio: float = 50
    # A restricted game is solved to this share of the gap.
    restricted_gap_share: float = 0.05
    # The nth restricted game gives the free side up to n times so many new plans.
    new_plans_per_game: float = 0.5
    # A game is refused if so many restricted games and so many nodes have proved nothing. Two games
    # for each side are the fewest that show a mixed strategy, and the nodes take some ten seconds.
    trial_games: int = 4
    trial_nodes: float = 500_000

    # Threads and stops. None of these changes a result.
    # Less work than this is done before a second thread has its turn.
    seconds_worth_a_thread: float = 3e-3
    seconds_per_call: float = 0.05  # A longer loop is cut in pieces, to look for a stop.
    cfr_edges_worth_a_thread: float = 150_000
    table_work_worth_a_thread: float = 1e6
    # Filling tables checks the time limit after this much work, which takes some 20 ms.
    table_work_per_call: float = 3e7
    # A walk looks for a stop after so many nodes. It lends states to other processes once it has
    # seen the second number, which take some ten times as long as starting one.
    nodes_per_call: int = 256
    nodes_worth_a_process: int = 30_000
    # HiGHS is deaf to a stop while it factors a matrix. So an LP with more entries is solved in a
    # second process, which gets the model in parts of so many columns, and is looked at this often.
    simplex_entries_in_process: float = 1_000_000
    interior_point_entries_in_process: float = 10_000
    columns_per_call: int = 100_000
    lp_poll_seconds: float = 0.02

    # Limits outside the solvers.
    # The nodes of all games that `evaluate` keeps for later calls: about 0.5 GiB.
    most_remembered_nodes: int = 4_000_000
    # The moves of a converted game that one policy may reach, when it is mapped back.
    most_converted_moves: int = 5_000_000
    # A compressed file may unpack to so many bytes, or to so many times its size. Large results
    # shrink 5 to 50 times.
    most_unpacked_bytes: int = 128 * 2**20
    most_unpacked_ratio: float = 100

    # Subgame solving (`subgame/`).
    # Up to this many edges of both sides, the LP solves a meta-game sooner than CFR does.
    gadget_lp_edges: float = 600
    # The iterations of CFR between two rounds of pricing. Every so many gives another objective to
    # price, which leaves about a fifth less of the gap.
    gadget_iterations: int = 12
    gadget_iterations_per_sample: int = 4
    # The opponents' average decays in each round, since the columns that it answered are old.
    gadget_average_decay: float = 0.8
    # Where no column leads, the opponents respond to uniform play of this weight. If indifferent
    # there, they would make one cheap mistake after another, and each would cost a round.
    gadget_tremble: float = 1e-9
    # A prescription with less than this share of the likeliest one's probability is dropped, which
    # keeps the later subgames small.
    gadget_least_odds: float = 2e-3
    # The most extra weight that the opponents can put on a deviation, in CFR on the resolve gadget
    # or in a factored game.
    resolve_most_weight: float = 10.0
    # The restarts of local search from an entrance: in every round, and before the solve may end.
    gadget_restarts: tuple[int, int] = (2, 12)
    # The exact tables replace the latter up to this much work, or so much for each joint sequence.
    gadget_table_work: float = 1e7
    gadget_table_work_per_joint: float = 2000
    # If a first subgame has this share of the game, all may be solved as one for the whole game's
    # value. Where all are small, a move's work grows only with its own subgame.
    whole_game_view_share: float = 0.1
    # In a factored game, so many iterations from random play size the regrets that are then put
    # behind the present plans. That gains a tenth over going on from random play.
    gadget_sizing_iterations: int = 4
    # There each margin aims at this share of the mean margin, and not at zero. More of the
    # candidates are then safe.
    gadget_margin_share: float = 1.0
    # There the new probabilities are multiples of one over this, which keeps the plans sparse.
    gadget_denominator: int = 1000
    # There the multipliers of several opponents are learned before play. That ends after the first
    # of these numbers of iterations to gain less than the precision.
    gadget_multiplier_iterations: tuple[int, ...] = (32, 64, 128, 256)

    # Estimates (`sampling/exploiting.py`). From here on, seconds are read from the clock.
    # The shares of the limits for trial episodes, the value, learning exploiters, and choosing
    # among them. The rest is for scoring the two that were chosen.
    rehearsal_share: float = 0.02
    value_share: float = 0.08
    learning_share: float = 0.6
    choosing_share: float = 0.03
    # A worker reports after so many seconds or episodes, and after Ctrl-C a stage gets the third.
    round_seconds: float = 2.0
    round_episodes: int = 100_000
    last_round_seconds: float = 0.25
    # An episode may run for so long after a stop.
    episode_grace_seconds: float = 1.0
    # A task that is this late counts as lost. It may have had kernels to compile.
    lost_task_seconds: float = 60.0

    # The tabular learner (`sampling/learners/`).
    # The shares of its time for sampling deals, and for solving their game. REINFORCE has the rest.
    sampled_game_share: float = 0.75
    solving_share: float = 0.1
    annealing_seconds_per_joint: float = 2e-5
    # It gives up on deals unless it has walked one in the first share of its time, and so many in
    # the second, or if one has more branches waiting.
    least_deals: int = 20
    trial_shares: tuple[float, float] = (0.1, 0.6)
    most_waiting_branches: int = 200
    # A state that was met less often is left to the model.
    least_visits: int = 2
    # REINFORCE's steps, for payoffs of variance 1. A state's falls with the root of its visits.
    preference_step: float = 0.02
    state_step: float = 0.5
    state_step_visits: float = 50

    # The neural learner (`sampling/learners/neural.py`).
    hidden_units: tuple[int, ...] = (128, 128)
    ppo_batch: int = 1024  # Decisions.
    ppo_minibatch: int = 256
    ppo_epochs: int = 2
    ppo_step: float = 1e-3
    ppo_clip: float = 0.2
    advantage_decay: float = 0.8  # The lambda of generalised advantage estimation.
    entropy_bonus: float = 0.02

    # PSRO (`sampling/psro.py`, `meta_game.py`).
    # The limits are divided among so many iterations, unless those would be shorter.
    psro_iterations: int = 40
    least_iteration_seconds: float = 0.25
    least_iteration_episodes: int = 2000
    # The shares of an iteration for the meta-game's payoffs, and of the run for its estimate.
    meta_game_share: float = 0.3
    final_estimate_share: float = 0.15
    most_population: int = 40
    posterior_draws: int = 24
    least_meta_weight: float = 0.005
    # How far the gains of successive networks may stray from a learning curve, in standard
    # deviations of a payoff. The likeliest is taken. Tabular responses do worse with such a prior.
    learning_curve_spreads: tuple[float, ...] = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0)

    # `simplify` (`solvers/simplification.py`). It first tries to drop this share of the plans, and
    # else the best to lose of the lightest few.
    plans_dropped_at_once: float = 0.15
    plans_tried_for_dropping: int = 3
    # A repair has so many rounds of so many steps, and finds new weights after each round.
    repair_rounds: int = 30
    repair_steps: int = 300
    # A step may change from this share of a plan's moves to ten times as many. It answers a moving
    # average of the opponents' responses, in which the last has the second share.
    repair_share: float = 0.01
    repair_memory: float = 0.1

    # Independent plans (`solvers/few_plans.py`, `workers/sequential_lp.py`, `global_bound.py`).
    # Local search pauses for branch and bound after so many starts in a row without a gain, and
    # ends after the second number.
    first_search_patience: int = 8
    search_patience: int = 200
    ascents_at_once: int = 4
    # So many of the starts are random. The others draw some share of the best plans' choices anew.
    fresh_start_share: float = 0.3
    redrawn_shares: tuple[float, float] = (0.1, 0.6)
    # A given start is blended with this much of random plans, so that no plan is without weight.
    start_noise: float = 0.01
    first_trust_radius: float = 0.2
    most_ascent_steps: int = 200
    # An ascent ends when a step promises less than this share of its lag behind the best plans.
    hopeless_share: float = 0.02
    # On a program with more products of variables, SCIP does not improve on the TMECor bound.
    most_products: int = 10_000
    # Each task of branch and bound multiplies its nodes by this.
    node_growth: float = 1.5
    # It cuts off what cannot gain this share of the tolerance. The rest is for SCIP's own error.
    global_cutoff_share: float = 0.9
    # Without a time limit it gives up, after at least so long, once the gap would be open after so
    # many more doublings of its work, each of which gains as the last one did.
    least_branching_seconds: float = 20.0
    most_branching_doublings: int = 6

    # Correlated equilibria (`solvers/mediator.py`).
    # The first penalty is this multiple of the largest weight. One that is too small soon shows.
    first_penalty: float = 8.0
    penalty_growth: float = 4.0
    # CFR's blocks double from so many iterations, until one leaves this share of the gap.
    mediator_cfr_iterations: int = 500
    mediator_gap_share: float = 0.3


_current = contextvars.ContextVar("tuning", default=Tuning())  # noqa: B039  It is frozen.


def current() -> Tuning:
    """Returns the tuning for a run that starts now."""
    return _current.get()


@contextlib.contextmanager
def overridden(**changes: object) -> Iterator[None]:
    """Changes some values for the runs that this thread starts within the block."""
    token = _current.set(dataclasses.replace(current(), **changes))  # type: ignore[arg-type]
    try:
        yield
    finally:
        _current.reset(token)
