"""The exact best response as a dynamic program over the belief DAG that stores no edge.

A pure plan is a product, so a belief is fixed by which of each member's slots in its public state
it holds. Each public state gets a dense table of the best value from every such subset. A table
comes from those below it by a max-plus subset convolution over the acting member's slots, which
costs 6^r steps for two members with r private states each. docs/table-oracle.md works an example.
"""
