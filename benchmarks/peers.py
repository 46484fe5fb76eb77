"""Runs fastma and every installed peer on the same candidates, and writes a table and a plot."""

import argparse
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import exact
import numpy as np
import rivals
import variants
from matplotlib.figure import Figure
from rivals import TOL, Answer, Array
from suite.problems import SETS, gaussian
from timing import duration, fastest, table_head, table_row

import fastma

PEERS = {
    "Wolfe-Atwood": rivals.wolfe_atwood,
    "od_REX": rivals.od_rex,
    "CVXPY": rivals.cvxpy,
    "NumPy": rivals.numpy,
}
ALL_SETS = {**SETS, **{f"gaussian-1e7x{d}": partial(gaussian, 10**7, d) for d in (10, 20)}}


class Score(NamedTuple):
    seconds: float
    text: str
    timed_out: bool = False
    solved: bool = False  # otherwise the time is a lower bound


def gap_of(rows: Array, weights: Array, letter: str) -> float:
    """From the weights alone, trusting nothing that the solver says."""
    try:
        return 1 - 1 / rivals.sensitivities(rows, weights / weights.sum(), letter).max()
    except np.linalg.LinAlgError:
        return 1.0


def score(answer: Answer, rows: Array, letter: str, limit: float) -> Score:
    if answer.weights is None and answer.note != "time-out":
        return Score(np.nan, answer.note)
    gap = 1.0 if answer.weights is None else gap_of(rows, answer.weights, letter)
    if gap <= 1.01 * TOL:
        return Score(answer.seconds, duration(answer.seconds), solved=True)
    if answer.seconds >= limit:
        return Score(limit, f"over {limit:g} s", timed_out=True)
    return Score(answer.seconds, f"{duration(answer.seconds)} (gap {gap:.0e})")


def race(rows: Array, letter: str, peers: list[str], limit: float) -> dict[str, Score]:
    """On one thread, as the peers are."""
    solve = partial(fastma.solve, rows, letter, tol=TOL, n_threads=1)
    scores = {"fastma": score(Answer(fastest(solve), solve().weights), rows, letter, limit)}
    if not scores["fastma"].solved:
        raise SystemExit(f"fastma's answer fails the check: {scores['fastma'].text}")
    for name in peers:
        scores[name] = score(PEERS[name](rows, letter, limit), rows, letter, limit)
    return scores


def lead(scores: dict[str, Score], peers: list[str]) -> tuple[float, bool]:
    """The fastest of these peers over fastma, and whether that is only a lower bound."""
    entries = [scores[name] for name in peers if not np.isnan(scores[name].seconds)]
    if not entries:
        return np.nan, False
    best = min(entries, key=lambda entry: entry.seconds)
    return best.seconds / scores["fastma"].seconds, not best.solved


def shown(ratio: float, at_least: bool) -> str:
    return "" if np.isnan(ratio) else f"{'over ' * at_least}{ratio:,.0f}x"


def summary(races: list[dict[str, Score]], peers: list[str], label: str) -> str:
    leads = [entry for scores in races if not np.isnan((entry := lead(scores, peers))[0])]
    if not leads:
        return f"Against {label}: no times."
    mean = geometric_mean(ratio for ratio, _ in leads), any(bound for _, bound in leads)
    return f"Against {label}: least {shown(*min(leads))}, geometric mean {shown(*mean)}."


def plot(races: dict[str, dict[str, dict[str, Score]]], path: Path) -> None:
    figure = Figure(figsize=(3 + 4 * len(races), 5.4), layout="constrained")
    axes = figure.subplots(1, len(races), sharex=True, sharey=True, squeeze=False)[0]
    for ax, (letter, sets) in zip(axes, races.items(), strict=True):
        for k, name in enumerate(next(iter(sets.values()))):
            ax.plot([], [], "o", color=f"C{k}", label=name)
            for y, scores in enumerate(sets.values()):
                entry = scores[name]
                marker = "o" if entry.solved else ">" if entry.timed_out else "x"
                ax.plot(entry.seconds, y + 0.14 * (k - 2.5) * (k > 0), marker, color=f"C{k}")
        ax.set(xscale="log", xlabel="seconds to a gap of 1e-6", title=f"{letter}-optimality")
        ax.set_yticks(range(len(sets)), list(sets))
        ax.grid(alpha=0.3)
    axes[0].invert_yaxis()
    axes[0].plot([], [], "k>", label="time-out")
    axes[0].plot([], [], "kx", label="gap above 1e-6")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(path, dpi=110)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=ALL_SETS, default=list(ALL_SETS))
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    parser.add_argument("--criteria", nargs="+", choices=["D", "A"], default=["D"])
    parser.add_argument("--limit", type=float, default=15, help="seconds for each peer on a set")
    parser.add_argument("--output", type=Path, default=Path("build/peers"), help="a folder")
    parser.add_argument("--plain", action="store_true", help="the first table only")
    return parser.parse_args()


def main() -> None:
    options = parse()
    peers, races = options.peers, {letter: {} for letter in options.criteria}
    lines = [table_head("set", "criterion", "fastma", *peers, "lead over the best")]
    print(lines[0])
    for name in options.sets:
        rows = ALL_SETS[name]()
        for letter in races:
            scores = races[letter][name] = race(rows, letter, peers, options.limit)
            texts = [entry.text for entry in scores.values()]
            lines.append(table_row([name, letter, *texts, shown(*lead(scores, peers))]))
            print(lines[-1], flush=True)
    every = [scores for sets in races.values() for scores in sets.values()]
    ends = ["", *(summary(every, [p], p) for p in peers), summary(every, peers, "the best peer")]
    print("\n".join(ends))
    if not options.plain:
        ends += ["", *variants.table(options.limit), "", *exact.table()]
    options.output.mkdir(parents=True, exist_ok=True)
    (options.output / "peers.md").write_text("\n".join([*lines, *ends, ""]))
    plot(races, options.output / "peers.png")


if __name__ == "__main__":
    main()
