"""A HiGHS model that checks every status, obeys a budget, and never passes off a failure."""

from __future__ import annotations

import dataclasses
from typing import Any

import highspy
import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, Sparse, int32
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.tuning import current
from team_solvers.errors import TeamSolverError
from team_solvers.lp import highs
from team_solvers.lp.aside import solve_aside

_OPTIMAL, _STOPPED = "kOptimal", ("kTimeLimit", "kInterrupt", "kHighsInterrupt")
MIP_TOLERANCE = 1e-8  # HiGHS's own tolerances in a MIP are this, or a tenth of it.
# HiGHS is deaf to a stop in presolve, so only a small LP is presolved in this process.
_MOST_ENTRIES_PRESOLVED = 30_000
_MOST_ROWS_WEIGHED = 4000
# One rule of presolve can take seconds on an equation of 1,000 entries. Elsewhere it saves pivots.
_AGGREGATOR_RULE, _LONGEST_ROW_AGGREGATED = 1 << 12, 250

LP_SOLVERS: dict[str, dict[str, Any]] = {
    "primal": {"solver": "simplex", "simplex_strategy": 4},
    "dual": {"solver": "simplex", "simplex_strategy": 1},
    "ipx": {"solver": "ipx"},
    "hipo": {"solver": "hipo"},
    "pdlp": {"solver": "pdlp"},
}


class HighsFailure(TeamSolverError):
    """HiGHS gave no answer, even when tried again from scratch."""


@dataclasses.dataclass(frozen=True)
class LpSolution:
    objective: float
    values: Floats  # By column.
    duals: Floats  # By row.
    pivots: int


@dataclasses.dataclass(frozen=True)
class MipSolution:
    bound: float  # No solution is better. It is infinite if HiGHS proved nothing.
    pool: list[Floats]  # The solutions found, best last.


class Model:
    """A maximisation problem that keeps its basis as rows and columns come and go."""

    def __init__(self, threads: int = 1) -> None:
        """Only a solve in a second process gets `threads`. Simplex uses one anyway, and HiGHS
        would refuse a count other than that of the program's own earlier models.
        """
        self._highs, self._threads = highspy.Highs(), threads
        self._options: dict[str, Any] = {}
        self._statuses: tuple[bytes, bytes] | None = None
        self._integers = np.zeros(0, np.int32)
        self.set_options(
            output_flag=False,
            primal_feasibility_tolerance=1e-9,
            dual_feasibility_tolerance=1e-9,
            small_matrix_value=1e-12,
        )
        _check(self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize), "set the sense")

    @property
    def columns(self) -> int:
        return self._highs.getNumCol()

    @property
    def rows(self) -> int:
        return self._highs.getNumRow()

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value), f"set {name} to {value}")
        self._options |= options

    def add_columns(
        self, cost: Floats, lower: float | Floats, upper: float, entries: Sparse | None = None
    ) -> Ints:
        """Adds columns with CSR `entries` [new column, row], and returns their numbers."""
        first, count = self.columns, len(cost)
        bounds = np.full(count, lower, float), np.full(count, upper, float)
        _check(self._highs.addCols(count, cost, *bounds, *_csr(entries, count)), "add columns")
        return np.arange(first, first + count, dtype=np.int32)

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse | None = None) -> Ints:
        """Adds rows with CSR `entries` [new row, column], and returns their numbers."""
        first, count = self.rows, len(lower)
        _check(self._highs.addRows(count, lower, upper, *_csr(entries, count)), "add rows")
        return np.arange(first, first + count, dtype=np.int32)

    def delete_columns(self, columns: Ints) -> None:
        _check(self._highs.deleteCols(len(columns), int32(columns)), "delete columns")

    def delete_rows(self, rows: Ints) -> None:
        _check(self._highs.deleteRows(len(rows), int32(rows)), "delete rows")

    def basic(self) -> tuple[Ints, Ints]:
        """Returns the columns and the rows that are in the last solution's basis."""
        if self._statuses:  # HiGHS can crash if asked about a basis that its simplex has not seen.
            basic = int(highspy.HighsBasisStatus.kBasic)
            columns, rows = (np.frombuffer(part, np.uint8) == basic for part in self._statuses)
            return np.flatnonzero(columns), np.flatnonzero(rows)
        status, variables = self._highs.getBasicVariables()
        _check(status, "read the basis")
        return variables[variables >= 0], -1 - variables[variables < 0]

    @property
    def basis(self) -> tuple[bytes, bytes] | None:
        """The last solution's, from which a model of the same shape can start."""
        return highs.read_basis(self._highs)

    @basis.setter
    def basis(self, statuses: tuple[bytes, bytes] | None) -> None:
        highs.set_basis(self._highs, statuses)

    def as_arrays(self, budget: Budget) -> dict[str, Any]:
        """Returns the model for another solver. `rows` has the three arrays of a CSR matrix."""
        exported = highs.export(self._highs, budget.check, current().columns_per_call)
        *limits, start, row, value = exported[6:]
        by_column = value, row, np.append(start, len(value))
        rows = scipy.sparse.csc_array(by_column, (self.rows, self.columns)).tocsr()
        named = zip(("cost", "lower", "upper", "row_lower", "row_upper"), limits, strict=True)
        return dict(named, rows=(rows.indptr, rows.indices, rows.data))

    def set_costs(self, cost: Floats, columns: Ints | None = None) -> None:
        """Sets those of some columns, by default all."""
        columns = int32(np.arange(self.columns) if columns is None else columns)
        _check(self._highs.changeColsCost(len(cost), columns, cost), "set the costs")

    def set_bounds(self, columns: Ints, lower: float | Floats, upper: float | Floats) -> None:
        bounds = np.full(len(columns), lower), np.full(len(columns), upper)
        _check(self._highs.changeColsBounds(len(columns), int32(columns), *bounds), "set bounds")

    def set_integers(self, columns: Ints) -> None:
        """Makes exactly these columns integer in `solve_mip`."""
        self._integers = columns

    def solve_lp(self, budget: Budget, solver: str = "primal") -> LpSolution:
        """Returns an optimum. A solve that fails is tried again cold, with other algorithms."""
        for attempt in (solver, "dual", "ipx"):
            self.set_options(**LP_SOLVERS[attempt])
            # Exact edge weights take a solve for each row, which a few pivots do not repay.
            devex = self.rows > _MOST_ROWS_WEIGHED and self._highs.getBasis().valid
            self.set_options(simplex_dual_edge_weight_strategy=1 if devex else -1)
            outcome = self._run(budget)
            if outcome["status"] in _STOPPED:
                raise OutOfTime
            if outcome["status"] == _OPTIMAL:
                return LpSolution(
                    *map(outcome.__getitem__, ("objective", "values", "duals", "pivots"))
                )
            self._highs.clearSolver()
        raise _failure("a linear program", outcome["status"])

    def solve_mip(
        self, budget: Budget, gap: float, spread: float, start: Floats | None = None
    ) -> MipSolution:
        """Returns what HiGHS found and proved, to an absolute `gap` or until the budget ends.

        `spread` is the most by which all the variables together can differ between two solutions.
        HiGHS may misjudge the cost of each by its tolerance, so the bound is raised by that much.
        """
        margin = MIP_TOLERANCE * (1 + spread)
        if not len(self._integers):  # HiGHS would solve an LP and leave its MIP bound at zero.
            relaxed = self.solve_lp(budget, "dual")
            return MipSolution(relaxed.objective + margin, [relaxed.values])
        options = {
            "solver": "choose",
            "mip_rel_gap": 0.0,
            "mip_abs_gap": gap,
            "mip_feasibility_tolerance": MIP_TOLERANCE,
            "mip_improving_solution_save": True,
        }
        for presolve in ("choose", "off"):
            self.set_options(**options)
            outcome = self._run_aside(budget, self._integers, None, start, presolve)
            if outcome["status"] in (_OPTIMAL, *_STOPPED):
                # A branch within `gap` of the best solution may have been cut without a trace.
                return MipSolution(outcome["bound"] + gap + margin, outcome["pool"])
        raise _failure("a mixed-integer program", outcome["status"])

    def _run(self, budget: Budget) -> highs.Outcome:
        """Solves the LP: here if HiGHS will notice a stop, and else in a second process."""
        entries, tuning = self._highs.getNumNz(), current()
        most_entries = {
            "simplex": tuning.simplex_entries_in_process,
            "ipx": tuning.interior_point_entries_in_process,
        }
        if entries > most_entries.get(self._options["solver"], -1):
            outcome = self._run_aside(budget, self._integers[:0], highs.read_basis(self._highs))
            self._statuses = outcome.get("basis")
            highs.set_basis(self._highs, self._statuses)
            return outcome
        budget.check()
        self._limit_presolve(entries)
        # The limit counts all the solves of this object.
        self.set_options(time_limit=self._highs.getRunTime() + max(budget.remaining, 1e-3))
        outcome = highs.run(self._highs, False, lambda: budget.spent)
        self._statuses = (
            None if self._options["solver"] == "simplex" else highs.read_basis(self._highs)
        )
        return outcome

    def _limit_presolve(self, entries: int) -> None:
        small = entries <= _MOST_ENTRIES_PRESOLVED
        self.set_options(presolve="choose" if small else "off")
        if small and not self._highs.getBasis().valid:  # With a basis, HiGHS does not presolve.
            long = highs.longest_equation(self._highs) > _LONGEST_ROW_AGGREGATED
            self.set_options(presolve_rule_off=_AGGREGATOR_RULE * long)

    def _run_aside(
        self,
        budget: Budget,
        integers: Ints,
        basis: Any,
        start: Floats | None = None,
        presolve: str = "choose",
    ) -> highs.Outcome:
        kinds = np.zeros(self.columns, np.int32)
        kinds[integers] = 1
        job = {
            "model": highs.export(self._highs, budget.check, current().columns_per_call),
            "integers": kinds,
            "basis": basis,
            "start": start,
        }
        limits = {
            "presolve": presolve,
            "presolve_rule_off": 0,
            "threads": self._threads,
            "time_limit": max(budget.remaining, 1e-3),
        }
        return solve_aside(job | {"options": self._options | limits}, budget)


def has_solver(name: str) -> bool:
    """Whether this installation of HiGHS offers one of `LP_SOLVERS`."""
    try:
        Model().set_options(**LP_SOLVERS[name])
    except HighsFailure:
        return False
    return True


def _csr(entries: Sparse | None, count: int) -> tuple[int, Ints, Ints, Floats]:
    if entries is None:
        return 0, np.zeros(count, np.int32), np.zeros(0, np.int32), np.zeros(0)
    return entries.nnz, int32(entries.indptr[:-1]), int32(entries.indices), entries.data


def _check(status: Any, doing: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise HighsFailure(f"HiGHS failed to {doing}; try method='dag_cfr', which does not use it")


def _failure(what: str, status: str) -> HighsFailure:
    return HighsFailure(
        f"HiGHS failed on {what} ({status}), also when tried again; "
        "try another seed, a larger tolerance, or method='dag_cfr', which does not use it"
    )
