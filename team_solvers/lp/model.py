"""A HiGHS model that checks every status, obeys a budget, and never passes off a failure."""

from __future__ import annotations

import dataclasses
import math
import threading
from typing import Any

import highspy
import numpy as np

from team_solvers.base.arrays import Floats, Ints, Sparse, int32
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.errors import TeamSolverError

_Status = highspy.HighsModelStatus
_STOPPED = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kHighsInterrupt)
_ENTRIES_WORTH_A_THREAD, _SECONDS_TO_STOP = 30_000, 0.4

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

    def __init__(self) -> None:
        self._solver, self._abandoned = highspy.Highs(), False
        self._integers = np.zeros(0, np.int32)
        self.set_options(
            output_flag=False,
            primal_feasibility_tolerance=1e-9,
            dual_feasibility_tolerance=1e-9,
            small_matrix_value=1e-12,
        )
        _check(self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize), "set the sense")

    @property
    def _highs(self) -> Any:
        if self._abandoned:  # Another thread may still be at work on it.
            raise OutOfTime
        return self._solver

    @property
    def columns(self) -> int:
        return self._highs.getNumCol()

    @property
    def rows(self) -> int:
        return self._highs.getNumRow()

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value), f"set {name} to {value}")

    def add_columns(
        self, cost: Floats, lower: float, upper: float, entries: Sparse | None = None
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
        """Returns the columns and the rows that are in the basis."""
        status, variables = self._highs.getBasicVariables()
        _check(status, "read the basis")
        return variables[variables >= 0], -1 - variables[variables < 0]

    def set_costs(self, cost: Floats) -> None:
        everything = np.arange(self.columns, dtype=np.int32)
        _check(self._highs.changeColsCost(len(cost), everything, cost), "set the costs")

    def set_integers(self, columns: Ints) -> None:
        """Makes exactly these columns integer."""
        wanted = int32(np.unique(columns))  # HiGHS rejects a repeated index.
        for changed, kind in ((self._integers, 0), (wanted, 1)):
            if len(changed):
                kinds = np.full(len(changed), kind, np.uint8)
                status = self._highs.changeColsIntegrality(len(changed), changed, kinds)
                _check(status, "mark integers")
        self._integers = wanted

    def solve_lp(self, budget: Budget, solver: str = "primal") -> LpSolution:
        """Returns an optimum. A solve that fails is tried again cold, with other algorithms."""
        for attempt in (solver, "dual", "ipx"):
            self.set_options(**LP_SOLVERS[attempt])
            # For an LP, the limit counts all the solves of this object.
            status = self._run(budget, self._highs.getRunTime())
            if status in _STOPPED:
                raise OutOfTime
            if status == _Status.kOptimal:
                solution = self._highs.getSolution()
                return LpSolution(
                    self._highs.getObjectiveValue(),
                    np.array(solution.col_value),
                    np.array(solution.row_dual),
                    self._highs.getInfo().simplex_iteration_count,
                )
            self._highs.clearSolver()
        raise _failure("a linear program", status)

    def solve_mip(self, budget: Budget, gap: float, start: Floats | None = None) -> MipSolution:
        """Returns what HiGHS found and proved, to an absolute `gap` or until the budget ends."""
        if not len(self._integers):  # HiGHS would solve an LP and leave its MIP bound at zero.
            relaxed = self.solve_lp(budget, "dual")
            return MipSolution(relaxed.objective, [relaxed.values])
        self.set_options(
            solver="choose",
            mip_rel_gap=0.0,
            mip_abs_gap=gap,
            mip_feasibility_tolerance=1e-8,
            mip_improving_solution_save=True,
        )
        for presolve in ("choose", "off"):
            self._highs.clearSolver()
            self.set_options(presolve=presolve)
            if start is not None:
                everything = np.arange(len(start), dtype=np.int32)
                _check(self._highs.setSolution(len(start), everything, start), "take a start")
            status = self._run(budget, 0.0)
            if status == _Status.kOptimal or status in _STOPPED:
                return self._mip_solution()
        raise _failure("a mixed-integer program", status)

    def _mip_solution(self) -> MipSolution:
        info = self._highs.getInfo()
        pool = [np.array(saved.col_value) for saved in self._highs.getSavedMipSolutions()]
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            pool.append(np.array(self._highs.getSolution().col_value))
        proved = info.valid and info.mip_node_count >= 0 and math.isfinite(info.mip_dual_bound)
        return MipSolution(info.mip_dual_bound if proved else math.inf, pool)

    def _run(self, budget: Budget, used: float) -> Any:
        budget.check()
        self.set_options(time_limit=used + max(budget.remaining, 1e-3))

        def poll(kind: Any, message: str, news: Any, reply: Any, data: Any) -> None:
            # Python handles a Ctrl-C only while it runs, so HiGHS must call in now and then.
            reply.user_interrupt = budget.spent

        kinds = highspy.cb.HighsCallbackType
        _check(highspy._core._Highs.setCallback(self._highs, poll, None), "set a callback")
        for kind in ("Simplex", "Ipm", "Mip", "Pdlp"):
            if hasattr(kinds, f"kCallback{kind}Interrupt"):
                self._highs.startCallback(getattr(kinds, f"kCallback{kind}Interrupt"))
        if self._highs.getNumNz() < _ENTRIES_WORTH_A_THREAD and not len(self._integers):
            self._highs.run()
        else:
            self._run_aside(budget)
        return self._highs.getModelStatus()

    def _run_aside(self, budget: Budget) -> None:
        """Does not wait for a HiGHS that is slow to stop, as it is in presolve and in PDLP."""
        deaf = self._highs.getOptionValue("solver")[1] == "pdlp"
        worker = threading.Thread(target=self._highs.run, daemon=deaf)
        worker.start()
        while worker.is_alive() and budget.remaining > -_SECONDS_TO_STOP:
            worker.join(0.05)
        if worker.is_alive():
            self._abandoned = True
            raise OutOfTime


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


def _failure(what: str, status: Any) -> HighsFailure:
    return HighsFailure(
        f"HiGHS failed on {what} ({status.name}), also when tried again; "
        "try another seed, a larger tolerance, or method='dag_cfr', which does not use it"
    )
