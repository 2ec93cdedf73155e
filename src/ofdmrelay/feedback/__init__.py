"""Codebooks for limited feedback: training, selection and their file format."""

from ofdmrelay.feedback.codebook import Codebook, Training
from ofdmrelay.feedback.quantised import GainQuantiser, train_gain_quantiser
from ofdmrelay.feedback.shares import Estimate
from ofdmrelay.feedback.sizing import Sizing, SizingRow, size_codebook
from ofdmrelay.feedback.training import train_codebook

__all__ = [
    "Codebook",
    "Estimate",
    "GainQuantiser",
    "Sizing",
    "SizingRow",
    "Training",
    "size_codebook",
    "train_codebook",
    "train_gain_quantiser",
]
