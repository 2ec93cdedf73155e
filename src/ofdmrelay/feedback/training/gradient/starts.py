"""Candidates from which gradient ascent starts, each made for a random draw."""

import numpy as np

from ofdmrelay.feedback.training.gradient.projection import BudgetProjection
from ofdmrelay.support.arrays import Bools, Floats


def candidates(
    projection: BudgetProjection, gains: Floats, listens: Bools, rng: np.random.Generator
) -> Floats:
    """Amplitudes for gains of shape (3, candidates, groups), given the groups on which the relay listens.

    The candidates differ in the relay's share of the power, and in how closely the powers follow the gains.
    """
    (sd, sr, rd), (split, sharpness) = gains, rng.random((2, gains.shape[1], 1))
    snr = np.stack([np.where(listens, sr, sd), sd, rd]) * projection.even[:, None, None]
    useful = snr / (1 + snr)
    shapes = (useful / np.maximum(useful.mean(axis=2, keepdims=True), 1e-300)) ** sharpness**2
    split = np.where(listens.any(axis=1, keepdims=True), 0.1 + 0.8 * split, 0.5)
    return np.asarray(np.maximum(shapes * np.sqrt([split, split, 1 - split]), 0.05))


def highest(scores: Floats, share: Floats) -> Bools:
    """In each row, whether a score is among its highest `share`."""
    ranks = np.argsort(np.argsort(-scores, kind="stable"), kind="stable")
    return np.asarray(ranks < np.round(share * scores.shape[1]))
