"""Repeat a paper's experiment on the firmware's own code, in simulation."""

import argparse
import importlib

from microslam_host.extras import needing


def run(options: argparse.Namespace) -> None:
    with needing("experiments", "`experiment`"):
        from microslam_host.experiments.trials import Study
    options.out.mkdir(parents=True, exist_ok=True)
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    experiment = importlib.import_module(f"microslam_host.experiments.{options.name}")
    print(experiment.run(Study(options.name, seeds, options.jobs, options.out)))
    print(f"Wrote {options.out / options.name}.md, .png and .csv")
