"""An upper bound on a side's best response, by Lagrangian decomposition.

Each member's private states are partitioned into groups. If the members could see each other's
groups, the best response would decompose into one subproblem for each choice of groups. What that
relaxes is the constraint that a member plays each of its sequences with the same probability in
every subproblem. It is dualised: each subproblem earns a multiplier for each sequence, and the
multipliers of one sequence sum to zero. So they add nothing to the value of a feasible strategy,
and for any multipliers, one pass over the subproblems' DAGs gives a proven bound.
"""
