"""A bridge ending in which the defenders' signal is worth half of the contract.

South needs the last three tricks, and has two top spades and one of the two minor kings. East has
both minor aces, and must throw one on the second spade. Only West, who holds the other king, knows
which. The order in which West plays two small spades can say so.
"""

from absl import app

import team_solvers

DIAGRAM = {
    "north": "♥432",
    "south": "♠AK",
    "west": "♠32",
    "east": "♠4 ♦A ♣A",
    "unseen": "♦K ♣K",
    "tricks": 3,
}


def main(_: list[str]) -> None:
    with_signals = team_solvers.solve_bridge(team_solvers.bridge_ending(**DIAGRAM))
    print(with_signals)
    # With x for the 4 and all below it, West's spades look alike.
    without = team_solvers.solve_bridge(team_solvers.bridge_ending(**DIAGRAM, spots="4"))
    print(f"\nWith signals, South makes {with_signals.value:z.0%} of the time.")
    print(f"Without them, East must guess, and South makes {without.value:.0%} of the time.")


if __name__ == "__main__":
    app.run(main)
