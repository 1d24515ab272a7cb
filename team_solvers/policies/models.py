"""What a learned plan does at the decisions that its table leaves out."""

from __future__ import annotations

import base64
import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from team_solvers.adapter.observing import View
from team_solvers.base.checks import field
from team_solvers.errors import TeamSolverError

Model = Callable[[View], Sequence[float]]  # Gives a probability for each legal action.
_STORED = np.dtype("<f4")


@dataclasses.dataclass(frozen=True, eq=False)
class Preferences:
    """Plays the legal actions with the highest score, whatever the state. A missing score is 0."""

    scores: Mapping[tuple[int, int], float]  # By seat and action.

    def __call__(self, view: View) -> list[float]:
        score, seat = self.scores.get, view.seat
        scores = [score((seat, action), 0.0) for action in view.legal_actions]
        best = max(scores)
        share = 1 / scores.count(best)
        return [share if own == best else 0.0 for own in scores]


class Network:
    """A multilayer perceptron with ReLU between its layers. It plays its highest legal output.

    Each layer is a pair of weights [input, output] and biases. The input is the player's tensor,
    followed by its seat as a one-hot vector. Output `a` is for action `a`, and further ones are
    ignored.
    """

    def __init__(self, layers: Sequence[tuple[Any, Any]]) -> None:
        self.layers = [
            (np.array(weights, np.float32, order="C"), np.array(biases, np.float32))
            for weights, biases in layers
        ]
        outputs = [biases.shape for _, biases in self.layers]
        inputs = [weights.shape[:1] for weights, _ in self.layers]
        if not (
            self.layers
            and all(own.ndim == 2 and own.shape[1:] == bias.shape for own, bias in self.layers)
            and inputs[1:] == outputs[:-1]
            and all(np.isfinite(part).all() for layer in self.layers for part in layer)
        ):
            raise TeamSolverError(
                "a Network needs a list of layers, each with finite weights [input, output] and "
                "biases [output], in which one layer's outputs are the next one's inputs"
            )

    def outputs(self, tensor: np.ndarray, seat: int) -> np.ndarray:
        """Returns the last layer. OpenSpiel's tensors are mostly zeros, which are skipped."""
        (weights, biases), *later = self.layers
        used = tensor.nonzero()[0]
        values = tensor[used] @ weights[used] + weights[len(tensor) + seat] + biases
        for weights, biases in later:
            values = np.maximum(values, 0) @ weights + biases
        return np.asarray(values)

    def __call__(self, view: View) -> list[float]:
        tensor, legal, inputs = view.tensor, view.legal_actions, len(self.layers[0][0])
        players, outputs = view._state.num_players(), len(self.layers[-1][1])
        if inputs != len(tensor) + players or max(legal) >= outputs:
            raise TeamSolverError(
                f"a network with {inputs} inputs and {outputs} outputs does not fit this game, "
                f"which has {players} seats, a tensor of {len(tensor)} numbers and an action "
                f"{max(legal)}; use the game that it was made for"
            )
        odds = [0.0] * len(legal)
        odds[self.outputs(tensor, view.seat)[legal].argmax()] = 1.0
        return odds


def is_plain_data(model: Model | None) -> bool:
    """Whether a model is numbers alone, and so can be saved."""
    return model is None or type(model) in (Preferences, Network)


def encode(model: Model) -> dict[str, Any]:
    """Returns a model as JSON can hold it."""
    if type(model) is Preferences:
        return {"kind": "preferences", "scores": [[*key, own] for key, own in model.scores.items()]}
    if type(model) is not Network:
        raise TeamSolverError(
            "the policy holds a function from your own learner, and a saved file holds no code; "
            "let the learner return a dict or a team_solvers.Network"
        )
    return {
        "kind": "network",
        "layers": [
            {"inputs": len(weights), "weights": _text(weights), "biases": _text(biases)}
            for weights, biases in model.layers
        ],
    }


def decode(record: dict[str, Any]) -> Model:
    """Undoes `encode`, or raises a KeyError, TypeError or ValueError."""
    if record["kind"] == "preferences":
        scores = {(int(seat), int(action)): float(own) for seat, action, own in record["scores"]}
        if not all(map(math.isfinite, scores.values())):
            raise ValueError("a model's scores are not finite")
        return Preferences(scores)
    if record["kind"] != "network":
        raise ValueError("a model is of an unknown kind")
    layers = [
        (_array(own, "weights").reshape(field(own, "inputs", int), -1), _array(own, "biases"))
        for own in field(record, "layers", list)
    ]
    try:
        return Network(layers)
    except TeamSolverError:
        raise ValueError("a network's layers do not fit together") from None


def _text(array: np.ndarray) -> str:
    return base64.b64encode(array.astype(_STORED).tobytes()).decode()


def _array(record: dict[str, Any], name: str) -> np.ndarray:
    return np.frombuffer(base64.b64decode(field(record, name, str), validate=True), _STORED)
