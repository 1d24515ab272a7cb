"""Results and progress as people read them, at a terminal or in a notebook."""
