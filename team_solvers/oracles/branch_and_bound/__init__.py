"""The exact best response where beliefs are too many to list: branch and bound over the DAG.

Each member's private states are partitioned into interleaved groups. If the members could see each
other's groups, the game would decompose into one small subproblem for each choice of groups, which
the table oracle can solve for all beliefs at once. The sum of those tables bounds the value of any
belief from above, and closely, since a teammate's group reveals little. A depth-first search then
visits only the beliefs that this bound cannot prune: some thousands, where the tables of the whole
game have billions of cells. Users know this oracle as "search".
"""
