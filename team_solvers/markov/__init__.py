"""Markov games: backward induction over the states, and policies on the histories they reach."""
