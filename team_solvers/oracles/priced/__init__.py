"""A bound on a side's best response that falls steadily, for any number of members.

As in the search, members who see each other's groups play each *part* on its own. But a real
strategy gives a member's sequence the same probability in every part. So each part pays a *price*
for the sequence, and the prices add up to zero over the parts: they cost a real strategy nothing,
and take away most of what the parts gain by disagreeing. For any prices, one pass over the parts'
DAGs is a proven bound.
"""
