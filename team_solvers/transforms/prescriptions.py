"""One side's coordinator: the team belief DAG, unfolded into a tree to give it perfect recall.

The coordinator prescribes as the DAG does. Where one information set acts, it names the action.
Where several act, it says for each whether to take a given action, as the bits of one number.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np

from team_solvers.dag.builder import has_perfect_recall
from team_solvers.dag.lazy import Belief, LazyDag, Outcome
from team_solvers.transforms.converted import SIDE_NAMES
from team_solvers.transforms.original import CACHED_STEPS, Original

# OpenSpiel's tables have a column for every action, so a wider prescription takes several moves.
BITS_PER_MOVE = 6
_ASKED, _PASSED, _TAKEN = _MARKS = range(3)


@dataclasses.dataclass(frozen=True, eq=False)
class Memory:
    """All that a coordinator has seen and said."""

    text: str
    outcome: Outcome  # Of the last whole prescription.
    turn: Turn | None = None  # The last move, with its `action`.
    action: int = 0
    pending: tuple[tuple[int, int], ...] = ()  # (sequence, choice) of an unfinished prescription.

    def moves(self) -> list[tuple[Turn, int]]:
        """Returns the coordinator's turns and actions, first to last."""
        moves, memory = [], self
        while memory.turn:
            moves.append((memory.turn, memory.action))
            memory = memory.turn.memory
        return moves[::-1]


@dataclasses.dataclass(frozen=True, eq=False)
class Turn:
    """An information state of the coordinator."""

    memory: Memory
    belief: Belief
    sequences: tuple[int, ...]  # Those of the belief's that this move decides.
    actions: tuple[int, ...]
    text: str

    @property
    def by_bits(self) -> bool:
        return len(self.belief.sequences) > 1

    def choices(self, action: int) -> list[int]:
        """Returns how many actions a move passes over, from each of `sequences` on."""
        if self.by_bits:
            return [1 - (action >> bit & 1) for bit in range(len(self.sequences))]
        return [self.actions.index(action)]


class Coordinator:
    """Generates one side's turns on demand."""

    def __init__(self, original: Original, side: int) -> None:
        self._original, self._name = original, SIDE_NAMES[side]
        self.tree = original.problem.sides[side].tree
        self.dag = LazyDag(self.tree, original.problem.sides[side].terminal)
        self.start = Memory(self._name, self.dag.root)
        self.turn = functools.lru_cache(CACHED_STEPS)(self._turn)
        self.after = functools.lru_cache(CACHED_STEPS)(self._after)
        self.features = len(_MARKS) * self.tree.sequences

    def limits(self) -> tuple[int, int]:
        """Returns bounds on the number of bit patterns at a turn, and of moves in one play."""
        time = np.zeros(self.tree.sequences, np.int64)
        time[self.tree.joint_sequence] = self.dag.steps.time
        _, at_once = np.unique(time[1:], return_counts=True)
        if has_perfect_recall(self.tree):
            return 1, len(at_once)
        bits = min(int(at_once.max()), BITS_PER_MOVE)
        return 2**bits, int(np.ceil(at_once / BITS_PER_MOVE).sum())

    def next_turns(self, memory: Memory) -> Iterator[Turn]:
        """Yields every turn that can come next."""
        unfinished = memory.turn and memory.pending and [memory.turn.belief.node]
        for node in unfinished or dict.fromkeys(memory.outcome.belief.values()):
            yield self.turn(memory, node)

    def action_name(self, turn: Turn, action: int) -> str:
        """Spells out a prescription."""
        if not turn.by_bits:
            return self._word(turn.sequences[0] + turn.actions.index(action))
        answers = zip(turn.sequences, turn.choices(action), strict=True)
        return ", ".join(
            f"{self._place(sequence)}: {'not ' * choice}{self._word(sequence)}"
            for sequence, choice in answers
        )

    def action_allowing(self, turn: Turn, infoset: int, action: int) -> int:
        """Returns a move that leaves `action` open at an information set of the index."""
        here = self.tree.infoset_origin[self.tree.sequence_infoset[list(turn.sequences)]] == infoset
        if not turn.by_bits:
            return action if here[0] else turn.actions[0]
        taking = here & (self.tree.sequence_action[list(turn.sequences)] == action)
        return sum(1 << bit for bit in np.flatnonzero(taking).tolist())

    def marks(self, memory: Memory, turn: Turn | None) -> list[int]:
        """Returns the ones of a tensor that says which sequences are asked, passed and taken."""
        marks = [(_ASKED, sequence) for sequence in turn.sequences] if turn else []
        for earlier, action in memory.moves():
            for sequence, choice in zip(earlier.sequences, earlier.choices(action), strict=True):
                passed = earlier.by_bits and choice
                marks.append((_PASSED, sequence) if passed else (_TAKEN, sequence + choice))
        return [len(_MARKS) * sequence + mark for mark, sequence in marks]

    def _turn(self, memory: Memory, node: int) -> Turn:
        belief, done = self.dag.belief(node), len(memory.pending)
        # The DAG's numbers and order depend on what was visited first; the game's own names do not.
        sequences = tuple(sorted(belief.sequences, key=self._place)[done : done + BITS_PER_MOVE])
        question, first = ", ".join(map(self._place, sequences)), sequences[0]
        if len(belief.sequences) > 1:
            actions = tuple(range(2 ** len(sequences)))
            question = f"{self._word(first)!r} for {question}"
        else:
            actions = tuple(self.tree.sequence_action[first : first + belief.options].tolist())
        past = self._name if has_perfect_recall(self.tree) else memory.text
        return Turn(memory, belief, sequences, actions, f"{past}\n{question}?")

    def _after(self, turn: Turn, action: int) -> Memory:
        memory, belief, choices = turn.memory, turn.belief, turn.choices(action)
        answer = "".join("YN"[choice] for choice in choices) if turn.by_bits else action
        text = f"{turn.text} {answer}"
        chosen = dict([*memory.pending, *zip(turn.sequences, choices, strict=True)])
        if len(chosen) < len(belief.sequences):
            return Memory(text, memory.outcome, turn, action, tuple(chosen.items()))
        outcome = self.dag.prescribe(belief.node, tuple(chosen[each] for each in belief.sequences))
        return Memory(text, outcome, turn, action)

    def _place(self, sequence: int) -> str:
        infoset = self.tree.infoset_origin[self.tree.sequence_infoset[sequence]]
        return self._original.describe(infoset)

    def _word(self, sequence: int) -> str:
        return self._original.index.action_names[self.tree.sequence_origin[sequence]]
