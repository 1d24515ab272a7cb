"""The last two tricks of a grand slam, in OpenSpiel's bridge: how the defenders should signal.

South leads the last heart. Each defender must keep one card, and does not know which one South has.
"""

import pyspiel
from absl import app

import team_solvers

HANDS = {  # North, East, South and West, each in the order of play.
    0: "♠5 ♠6 ♠7 ♥5 ♥6 ♥7 ♦4 ♦5 ♣4 ♣5 ♣10 ♦8 ♣8",
    1: "♠8 ♠9 ♠10 ♥8 ♥9 ♥10 ♦6 ♦7 ♣6 ♣7 ♣9 ♦J ♣Q",
    2: "♠A ♠K ♠Q ♥A ♥K ♥Q ♦A ♦K ♣A ♣K ♠J ♥J ♦10",
    3: "♠2 ♠3 ♠4 ♥2 ♥3 ♥4 ♦2 ♦3 ♣2 ♣3 ♦9 ♦Q ♣J",
}
AUCTION = "Pass Pass 2♣ Pass 2♦ Pass 7NT Pass Pass Pass"


def names(state: pyspiel.State) -> dict[str, int]:
    return {state.action_to_string(action): action for action in state.legal_actions()}


def position() -> pyspiel.State:
    state = pyspiel.load_game("bridge(use_double_dummy_result=false)").new_initial_state()
    north, east, south, west = (hand.split() for hand in HANDS.values())
    moves = [card for cards in zip(north, east, south, west, strict=True) for card in cards]
    moves += [*AUCTION.split(), west[0], north[0], east[0], south[0]]
    moves += [hand[trick] for trick in range(1, 11) for hand in (south, west, north, east)]
    for move in [*moves, south[11]]:
        state.apply_action(names(state)[move])
    return state


def show(title: str, states: list[pyspiel.State], plans: list) -> set[str]:
    """Prints the card that each plan throws from each holding, and returns all those cards."""
    thrown = set()
    print(f"\n{title}\nholding   " + "".join(f"plan ({weight:.0%})  " for weight, _ in plans))
    for holding, state in sorted({" ".join(names(state)): state for state in states}.items()):
        odds = [plan.action_probabilities(state) for _, plan in plans]
        cards = [state.action_to_string(max(own, key=own.get)) for own in odds]
        print(f"{holding:10}" + "".join(f"{card:13}" for card in cards).rstrip())
        thrown.update(cards)
    return thrown


def main(_: list[str]) -> None:
    states = team_solvers.deals(position())
    result = team_solvers.solve(team_solvers.endgame(states), ["East", "West"])
    print(f"Over {len(states)} deals, the defenders score {result.value / 2:.2f} on average.")
    plans = result.team_policy.components
    for card in sorted(show("West throws:", states, plans)):
        after = [own.child(names(own)[card]) for own in states if card in names(own)]
        after = [own.child(names(own)["♣8"]) for own in after]
        show(f"East throws, after West's {card} and dummy's ♣8:", after, plans)


if __name__ == "__main__":
    app.run(main)
