"""Schemes, from perfect CSI to codebooks of a few bits, and what they are worth."""

from ofdmrelay.feedback.codebook.book import Codebook
from ofdmrelay.feedback.evaluation.sizing import size_codebook
from ofdmrelay.feedback.quantised import GainQuantiser
from ofdmrelay.feedback.scheme import Scheme
from ofdmrelay.feedback.training.gains import train_gain_quantiser
from ofdmrelay.feedback.training.train import train_codebook

__all__ = ["Codebook", "GainQuantiser", "Scheme", "size_codebook", "train_codebook", "train_gain_quantiser"]
