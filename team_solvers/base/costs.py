"""Estimates of time and memory, from a problem's structure alone.

Choices between algorithms rest on these and not on the clock, so that a seed gives the same plans
on any machine. Most choices compare two estimates, where only their ratio matters. Some compare an
estimate with a fixed number of seconds or with what is left of the time limit, and on a slower
machine those are optimistic. `benchmarks/costs.py` measures the constants that a comment gives a
range for, on Kuhn, Leduc and Liar's Dice; the ranges are from one core of a shared AMD EPYC.
"""

# Seconds.
TREE_PASS = 5e-9  # A lone player's best response, for each joint sequence: 9e-9 and up.
DAG_PASS = 3e-9  # A best response on a whole DAG, for each edge: 3e-9 to 7e-9.
CFR_STEP = 1e-8  # An iteration of CFR, for each edge: 4e-9 to 9e-9.
CLIMB_VISIT = 2e-8  # Local search below a belief, for each joint sequence that it visits.
CLIMB_EDGE = 1.5e-5  # Adding the plans that it finds to the DAG, for each new edge.
DAG_BUILD = 2e-7  # Building a whole DAG, for each edge: 1.2e-7 to 3e-7.
TABLE_WORK = 6e-10  # Filling wide tables, for each unit of `Tables.work`: 7e-10 to 3e-9.
TABLE_SET_UP = 3e-7  # Dropping dominated actions, for each joint sequence: 2e-7 to 3e-6.
TABLE_LAYOUT = 2e-6  # The public tree and a layout, for each joint sequence: 5e-7 to 4e-6.
SUBPROBLEM_LAYOUT = 1e-7  # One more layout on that tree, for each joint sequence: 0.9e-7 to 1.8e-7.
SEARCH_WORK = 1e-9  # Branch and bound, for each unit of work that it counts: 4e-10 to 1.2e-9.
MIP = 2e-3  # A MIP oracle, for each variable: 3e-4 to 3e-3. It can be far more.
HISTORY_LISTING = 6e-7  # Making a policy in a Markov game, for each history that it reaches.
PRICING_ROUND = 2e-3  # Python's part of a round of pricing. A guess: it is a few dozen numpy calls.

# Seconds in a factored game, roughly as in the traces of the benchmark's `large` suite.
SPARSE_ENTRY = 1e-9  # For comparison: a product with a sparse matrix, for each entry.
ITERATION = 2e-4  # Python's part of an iteration.
TABLE_ENTRY = 1.2e-10  # A product with a dense table of payoffs, for each entry.
TABLE_RUN = 2e-9  # A product with a table that is stored as runs, for each run.
VECTOR_LINK = 3e-9  # An iteration on a DAG, for each vector and each unit of `Dag.size`.
VECTOR_SEQUENCE = 1e-8  # An iteration of a player's own CFR, for each vector of each sequence.
VECTOR_TYPE = 1e-9  # One pass of a vector of plans over the types of a joint sequence, for each.
TYPE_PASSES = (5e-10, 4e-9)  # A relaxation, for each row and type: without multipliers, and with.

# Bytes.
CROSSED_BYTES = 60  # For each joint sequence and type: the tree, and a few vectors over it.
CELL_BYTES = 160  # The same, with the least that the relaxed games take.
PAYOFF_BYTES = 100  # For a streamed decision point, or a pair of joint sequences that can end play.
INFOSET_BYTES = 600  # For an information set that a walk has met, besides its string. A guess.
LAZY_BYTES = 2000  # A guess for an information set or a history that a lazy walk keeps.
SITUATION_BYTES = 600  # For a state of a Markov game while it is read. A guess: it is any object.
OUTCOME_BYTES = 200  # For an outcome of a Markov game, with the stage games of its level.
HISTORY_BYTES = 400  # For a history that a strategy reaches in a Markov game, with its policy.
DEAL_BYTES = 48  # For each entry of a table over the deals, while two of them are being read.
DAG_BYTES = 48  # The peak of building a DAG and of CFR, for each unreduced edge: 25 to 35.
DAG_LP_BYTES = 600  # The peak of the LP on a whole DAG, for each edge: 340 to 520.
BUILDER_BYTES = 220  # For each joint sequence: a builder's scratch and spare room.
LINK_BYTES = 24  # While the links are sorted: four arrays of 4 bytes, and one of 8.
SUBPROBLEM_BYTES = 400  # For a decision point: some 25 arrays of 8, for two actions.
MEMO_BYTES = 36  # An entry of the transposition table is one number of 4 bytes and four of 8.
TABLE_ROW_BYTES = 400  # A thread's workspace takes 152 for each row; this allows for two or three.
MPTA_BYTES = 100  # For a signal and a sequence: four tables of 8, and twice that for the policies.


def climb_seconds(joints: int, visited: float) -> float:
    """One climb of local search, each of whose turns has `visited` so many joint sequences.

    It measures at 0.4 to 1.1 times this.
    """
    return 4e-5 + 2e-8 * min(joints, 10 * visited)


def annealing_seconds(payoffs: int, sequences: int, members: int) -> float:
    """An annealing step: 0.3 ms for `trade_comm(num_items=5)`, and 1 ms for `tiny_bridge_2p`."""
    return 2e-5 + members * (5e-9 * members * payoffs + 2e-8 * sequences)


def lp_seconds(pivots: int, rows: int) -> float:
    """A warm solve of the master, which measures at 0.7 to 1.8 times this.

    A pivot touches each row, and starting costs as much as some twenty pivots.
    """
    return 2e-7 * (pivots + 20) * rows


def spatial_branching_seconds(nodes: int, pivots: int, rows: int) -> float:
    """SCIP's search of a bilinear program. In a small one, a node costs more than its LP."""
    return 3e-4 * nodes + lp_seconds(pivots, rows)


def master_seconds(variables: int) -> float:
    """All the LPs from a support of CFR to the end: 1.7 s for 4,500 variables in three-player
    Leduc, and about a minute for 25,000 in four-player Leduc.
    """
    return 1e-7 * variables**2


def dag_size(table_work: float, joints: int, members: int) -> float:
    """The edges of an unreduced DAG. The true number is 0.8 to 1.4 times this.

    The tables visit every edge once, after a fixed cost for each joint sequence. With each member
    past the second, more of their cells are no belief.
    """
    return (table_work - 100 * joints) * 1.2 / 4 ** (members - 2)


# Python's objects in a learner's tables, with the arrays that solving the sampled game takes.
SAMPLED_INFOSET_BYTES = 700
SAMPLED_MOVE_BYTES = 150
HASH_BYTES = 100
