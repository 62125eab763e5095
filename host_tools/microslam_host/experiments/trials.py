"""Runs an experiment's trials on every core, and sums them up."""

import csv
import multiprocessing
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy import stats

from microslam_host.arrays import Floats
from microslam_host.progress import bar

_Case = TypeVar("_Case", bound=NamedTuple)
Figures = dict[str, ArrayLike]  # of one trial, by name
Results = dict[str, Floats]  # by the figure's name; the first axis is the seed


@dataclass(frozen=True)
class Study:
    """Every case meets the same seeds, so that any two cases can be compared in pairs."""

    name: str
    seeds: range
    jobs: int
    folder: Path

    def run(
        self, trial: Callable[[_Case, int], Figures], cases: Iterable[_Case]
    ) -> dict[_Case, Results]:
        """Run `trial(case, seed)` for all of both, and save each single figure to a CSV."""
        cases = list(dict.fromkeys(cases))
        work = partial(_all_cases, trial, cases)
        progress = partial(bar, desc=self.name, total=len(self.seeds), unit="seed")
        if self.jobs == 1:
            by_seed = list(progress(map(work, self.seeds)))
        else:
            with multiprocessing.get_context("spawn").Pool(min(self.jobs, len(self.seeds))) as pool:
                by_seed = list(progress(pool.imap(work, self.seeds)))
        results = {
            case: {name: np.array([row[name] for row in rows]) for name in rows[0]}
            for case, rows in zip(cases, zip(*by_seed, strict=True), strict=True)
        }
        self._save(results)
        return results

    def report(self, tables: Sequence[str], figure: Figure) -> str:
        """Write the tables and the plot. Returns the text."""
        seeds = f"Simulated; seeds {self.seeds[0]} to {self.seeds[-1]}; 95 % intervals."
        text = "\n\n".join([f"# {self.name}", seeds, *tables]) + "\n"
        (self.folder / f"{self.name}.md").write_text(text, encoding="utf-8")
        figure.savefig(self.folder / f"{self.name}.png", dpi=110)
        return text

    def _save(self, results: Mapping[_Case, Results]) -> None:
        with (self.folder / f"{self.name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow([*next(iter(results))._fields, "seed", "figure", "value"])
            for case, figures in results.items():
                for name, values in figures.items():
                    if values.ndim == 1:
                        rows = zip(self.seeds, values.tolist(), strict=True)
                        writer.writerows([*case, seed, name, value] for seed, value in rows)


def _all_cases(
    trial: Callable[[_Case, int], Figures], cases: list[_Case], seed: int
) -> list[Figures]:
    return [trial(case, seed) for case in cases]


def margin(values: Floats) -> float:
    """Half the width of the mean's 95 % interval."""
    return float(stats.t.ppf(0.975, len(values) - 1) * stats.sem(values))


def mean(values: Floats, digits: int = 3) -> str:
    return f"{values.mean():.{digits}f} ± {margin(values):.{digits}f}"


def ratio(values: Floats, baseline: Floats) -> str:
    """The ratio of two means, with an interval from redrawing the seeds in pairs."""
    if values is baseline:
        return "1"
    picks = np.random.default_rng(0).integers(len(values), size=(4000, len(values)))
    divisors = baseline[picks].mean(axis=1)
    if np.quantile(divisors, 0.025) == 0:
        return "too few cases"
    ratios = values[picks].mean(axis=1) / np.maximum(divisors, 1e-12)
    low, high = np.quantile(ratios, [0.025, 0.975])
    return f"{values.mean() / baseline.mean():.2f} ({low:.2f} to {high:.2f})"


def proportion(happened: ArrayLike) -> str:
    """A count, with Wilson's interval."""
    count, total = int(np.count_nonzero(happened)), np.size(happened)
    low, high = stats.binomtest(count, total).proportion_ci(method="wilson")
    return f"{count} of {total} ({100 * low:.0f} to {100 * high:.0f} %)"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """In Markdown."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join([f"## {title}", "", *(f"| {' | '.join(map(str, row))} |" for row in lines)])
