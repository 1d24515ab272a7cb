"""Regret matching, and CFR on a DAG or on the members' own sequences."""
