"""Measures and improves policies by playing episodes alone. Nothing here proves a bound."""
