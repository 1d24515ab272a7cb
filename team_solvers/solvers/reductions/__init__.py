"""Ways to solve a problem through a smaller or better conditioned one."""
