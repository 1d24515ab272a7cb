"""From flows on a DAG to short lists of plans, and back."""
