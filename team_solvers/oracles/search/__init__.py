"""The exact best response in wide games: branch and bound over beliefs, bounded by tables.

Deal each member's private states into interleaved groups. If the members could see each other's
groups, the game would fall into one small *part* for each choice of groups, and the sum of the
parts' tables would be the value of a belief. That value is an upper bound, and a close one, since a
teammate's group says little. A depth-first search of the belief DAG then visits only the beliefs
that the bound cannot rule out: some thousands, where the whole tables have billions of cells.
"""
