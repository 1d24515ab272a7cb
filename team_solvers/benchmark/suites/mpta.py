"""`mpta` on the 14 games of its paper's Table 1, beside `auto` under the same time limit."""

from __future__ import annotations

from typing import Any

from team_solvers import transforms
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results, solve_job, time_solve

SECONDS = 20
_ITERATIONS = 1000
_SIGNALS = (2, 4, 16)

# From Qiu et al.: the converted game's team, adversary and total nodes, as Table 1 prints them.
_PAPER_NODES = {
    "12K3": (144, 72, 583),
    "12K4": (768, 384, 3_097),
    "12K6": (5_760, 2_880, 23_161),
    "13K6": (75_240, 22_680, 271_441),
    "13K8": (475_440, 142_800, 1_713_601),
    "14K6": (528_480, 105_120, 1_796_401),
    "12L33": (14_664, 6_864, 57_799),
    "12L43": (64_008, 29_736, 251_749),
    "12L63": (497_940, 229_620, 1_954_351),
    "13L33": (262_500, 80_220, 948_151),
    "13L43": (1_661_760, 504_000, 5_994_241),
    "14L33": (3_535_320, 809_880, 12_226_231),
    "12G": (29_700, 1_464, 92_581),
    "13G": (1_107_162, 13_128, 3_352_669),
}
_PAPER_RUNS = {"12K4": (20_000, 2_293), "12L33": (15_600, 3_555)}  # Iterations and seconds.


def _row(label: str) -> rows.Row:
    """A label is the opponents, the members, the game, and its ranks and suits."""
    players = int(label[0]) + int(label[1])
    game = {
        "K": f"python_team_kuhn(players={players},ranks={label[3:]})",
        "L": f"python_team_leduc(players={players},ranks={label[3:4]},suits={label[4:]})",
        "G": f"python_team_goofspiel(players={players},ranks=3)",
    }[label[2]]
    return rows.Row(label, game, tuple(range(1, players)))


ROWS = tuple(map(_row, _PAPER_NODES))


def jobs(row: rows.Row) -> list[Job]:
    iterations, _ = _PAPER_RUNS.get(row.label, (_ITERATIONS, None))
    options = {"method": "mpta", "iterations": iterations}
    variants = Job(row, "variants", measure_variants, options | {"iterations": _ITERATIONS})
    both = [Job(row, "mpta", measure_mpta, options, repeated=True), solve_job(row, "auto")]
    return [*both, variants] if len(row.team) == 2 else both


def measure_mpta(game: str, team: tuple[int, ...], time_limit: float, **options: Any) -> Record:
    """Times the method, and then counts the converted game's nodes."""
    record = time_solve(game, team, time_limit, **options)
    if record["status"] == "iteration_limit":  # That is its target.
        record["status"] = "ok"
    return record | {"nodes": transforms.mpta_game(game, team).count_nodes()._asdict()}


def measure_variants(game: str, team: tuple[int, ...], time_limit: float, **options: Any) -> Record:
    """Finds what the team is guaranteed with the published weights, and with signals."""
    variants: dict[str, dict[str, Any]] = {"published": {"published": True}}
    variants |= {str(count): {"signals": count} for count in (1, *_SIGNALS)}
    runs = {
        name: time_solve(game, team, time_limit, **options, **more)
        for name, more in variants.items()
    }
    cut = any(run["status"] == "time_limit" for run in runs.values())
    values = {name: run["lower_bound"] for name, run in runs.items()}
    return {"status": "time_limit" if cut else "ok", "values": values}


def report(results: Results) -> str:
    parts = [_values(results), _speed(results), _signals(results), _sizes(results)]
    return "\n\n".join(part for part in parts if part)


def _values(results: Results) -> str:
    headers = ["Row", "Iterations", "Guarantees", "Upper bound", "Seconds", "GiB", "`auto`"]
    lines = []
    for row, records in results:
        ours, auto = records.get("mpta", {}), records.get("auto", {})
        bounds = [tables.value(auto.get(name)) for name in ("lower_bound", "upper_bound")]
        lines.append(
            [
                row.label,
                tables.number(ours.get("iterations")),
                tables.value(ours.get("lower_bound")),
                tables.value(ours.get("upper_bound")),
                tables.seconds(records.get("mpta")),
                tables.number(ours.get("peak_gib")),
                " to ".join(dict.fromkeys(bounds)),
            ]
        )
    return tables.table(headers, lines)


def _speed(results: Results) -> str:
    lines = []
    for row, records in results:
        if row.label in _PAPER_RUNS and tables.finished(ours := records.get("mpta")) and ours:
            iterations, published = _PAPER_RUNS[row.label]
            looping = ours["details"]["iteration_seconds"]
            figures = (iterations, published, looping, ours["seconds"], published / ours["seconds"])
            lines.append([row.label, *map(tables.number, figures)])
    headers = ["Row", "Iterations", "Paper's seconds", "Our iterations", "Our whole run"]
    caption = "Seconds for the paper's numbers of iterations. Its times come from another machine."
    return _captioned(caption, [*headers, "Times faster"], lines)


def _signals(results: Results) -> str:
    lines = []
    for row, records in results:
        values, auto = records.get("variants", {}).get("values"), records.get("auto")
        if values:
            best = auto["lower_bound"] if auto and tables.finished(auto) else None
            plain = [tables.value(values[name]) for name in ("published", "1")]
            signalled = [_closing(values["1"], values[str(count)], best) for count in _SIGNALS]
            lines.append([row.label, *plain, *signalled, tables.value(best)])
    caption = (
        f"What the team is guaranteed after {_ITERATIONS:,} iterations, and in brackets how much "
        "of the shortfall the signals close."
    )
    counts = [f"{count} signals" for count in _SIGNALS]
    return _captioned(caption, ["Row", "`published`", "Default", *counts, "TMECor"], lines)


def _closing(plain: float, signalled: float, best: float | None) -> str:
    if best is None or best - plain < 1e-4:
        return tables.value(signalled)
    return f"{tables.value(signalled)} ({(signalled - plain) / (best - plain):z.0%})"


def _sizes(results: Results) -> str:
    lines = []
    for row, records in results:
        if nodes := records.get("mpta", {}).get("nodes"):
            ours = (nodes["coordinator"], nodes["opponent"], sum(nodes.values()))
            pairs = zip(ours, _PAPER_NODES.get(row.label, (None,) * 3), strict=True)
            lines.append([row.label, *(_count(count) for pair in pairs for count in pair)])
    headers = ["Row", "Coordinator", "Paper", "Opponent", "Paper", "Total", "Paper"]
    caption = "Nodes of the converted game. Our totals leave out the original game's chance nodes."
    return _captioned(caption, headers, lines)


def _captioned(caption: str, headers: list[str], lines: list[list[str]]) -> str:
    return f"{caption}\n\n{tables.table(headers, lines)}" if lines else ""


def _count(count: int | None) -> str:
    return f"{count:.2e}" if count and count >= 1e9 else tables.number(count)
