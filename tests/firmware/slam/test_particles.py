"""The particles sample and weigh as FastSLAM 2.0 has it, and hypotheses get what they earn."""

import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microslam.geometry import ORIGIN
from microslam.slam.grid import covariance
from microslam.slam.grid.particles import GridParticles, Hypothesis
from microslam.slam.grid.step import Step
from microslam.slam.resampling import NAMES, resampler

ROOM, CORRIDOR = (40.0, 40.0, 0.0, 100.0), (0.0, 80.0, 0.0, 100.0)


def step(information=ROOM, foretold=(0.3, 0.0, 0.0), to_m=0.3):
    return Step(ORIGIN, (to_m, 0.0, 0.0), foretold, (0.03, 0.02), information, 0.015)


def hypothesis(shift, log_odds, ripe=False):
    made = Hypothesis(shift)
    made.node, made.log_odds, made.ripe = 1, log_odds, ripe
    return made


def test_the_cloud_stretches_along_a_corridor_and_stays_tight_in_a_room():
    sigmas = []
    for information in (ROOM, CORRIDOR):
        particles = GridParticles(250, 1)
        for _ in range(9):
            particles.propose(step(information))
        assert particles.x_m.mean() == pytest.approx(2.7, abs=0.02)
        sigmas.append((particles.x_m.std(), particles.y_m.std()))
    assert max(sigmas[0]) < 0.02 and sigmas[1][1] < 0.02
    assert sigmas[1][0] == pytest.approx(0.03 * 9**0.5, rel=0.15)


def test_walls_that_come_into_sight_favour_the_particles_that_foretold_them():
    particles = GridParticles(250, 1)
    for _ in range(9):
        particles.propose(step(CORRIDOR))
    ahead_m = particles.x_m - 2.7
    # The wheels fell 5 cm short, so a particle that had run ahead by that much was right.
    particles.propose(step(foretold=(0.25, 0.0, 0.0)))
    particles.weigh(step(foretold=(0.25, 0.0, 0.0)))
    assert 0.02 < ahead_m @ particles.weights < 0.05
    assert particles.x_m.std() < 0.02 < ahead_m.std()


def test_a_slip_widens_the_step_where_no_wall_fixes_it():
    slipped = (0.8, 0.0, 0.0)
    assert step(CORRIDOR, slipped).covariance[0] > 0.4**2 > 0.05**2 > step(CORRIDOR).covariance[0]
    assert step(CORRIDOR, slipped).covariance[1] < 0.02**2 > step(ROOM, slipped).covariance[0]


def test_a_fresh_cloud_has_the_graphs_covariance():
    posterior = covariance.carry((0.04, 0.01, 0.005, 0.002, 0.0, 0.0), 3.0, -4.0)
    particles = GridParticles(20_000, 1)
    particles.redraw((1.0, 2.0, 0.5), posterior)
    seen = np.cov([particles.x_m, particles.y_m, particles.heading_rad])
    assert seen[[0, 1, 0, 2, 0, 1], [0, 1, 1, 2, 2, 2]] == pytest.approx(posterior, rel=0.05)


def test_two_places_that_fit_alike_share_the_weight_and_neither_is_agreed():
    particles = GridParticles(12, 1)
    twins = hypothesis((4.0, 0.0, 0.0), 9, True), hypothesis((0.0, 4.0, 0.0), 9, True)
    particles.associate(twins[0], ORIGIN)
    assert particles.agreed() is twins[0]
    particles.associate(twins[1], ORIGIN)
    assert [particles.share(twin) for twin in twins] == pytest.approx([0.5, 0.5], abs=0.01)
    assert particles.agreed() is None
    assert particles.widen(covariance.NONE, ORIGIN)[:2] == pytest.approx((8, 8), abs=0.1)
    twins[0].log_odds = 2
    particles.associate(None, ORIGIN)
    assert particles.agreed() is twins[1]


@given(st.sampled_from([1, 2, 3, 12]), st.sampled_from(NAMES), st.integers(0, 2**32))
def test_whatever_happens_the_weights_add_up_and_failed_hypotheses_go(count, name, seed):
    particles, chance = GridParticles(count, 1), random.Random(seed)
    for _ in range(25):
        particles.propose(step(to_m=0.0))
        for held in particles.hypotheses:
            held.log_odds = chance.choice([-99, chance.uniform(-3, 30)])
        particles.weigh(step(to_m=0.0))
        shift = (chance.uniform(-3, 3), chance.uniform(-3, 3), 0.0)
        particles.associate(hypothesis(shift, chance.uniform(-3, 30)), ORIGIN)
        if chance.random() < 0.5:
            particles.resample(resampler(name))
        assert particles.weights.sum() == pytest.approx(1, abs=1e-4)
        for held in particles.hypotheses:
            assert held.log_odds >= -3
            assert min(math.dist(pose[:2], held.shift[:2]) for pose in particles.poses()) < 0.1


def test_gespir_keeps_the_lone_light_hypothesis_that_systematic_resampling_loses():
    def survivals(name):
        for seed in range(40):
            particles, light = GridParticles(12, seed), hypothesis((0.0, 0.0, 0.9), -2.9)
            particles.associate(light, ORIGIN)
            particles.reweigh(-1.7 * (particles.heading_rad > 0.5))  # 1 % of the weight
            particles.resample(resampler(name))
            yield bool(particles.hypotheses)

    assert all(survivals("gespir")) and sum(survivals("systematic")) < 15
