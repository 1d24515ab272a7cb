"""Games whose tree is a small public tree crossed with the players' private values."""
