"""Codebooks for limited feedback: training, selection and their file format."""

from ofdmrelay.feedback.checks import check_training
from ofdmrelay.feedback.codebook import Codebook, Training
from ofdmrelay.feedback.training import train_codebook

__all__ = ["Codebook", "Training", "check_training", "train_codebook"]
