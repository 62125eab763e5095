"""A module for each resampler, with `resample(particles) -> (parents, weights)`."""
