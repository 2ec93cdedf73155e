import pytest

from ofdmrelay.feedback.training.gradient import ascent, blocks, mcs, pairs


@pytest.fixture(autouse=True)
def short_trainings(monkeypatch):
    """The commands' tests are about what is passed on and printed, not about how good a codebook is."""
    monkeypatch.setattr(ascent, "_STEPS", 60)
    monkeypatch.setattr(ascent, "_TRIAL_STEPS", 10)
    monkeypatch.setattr(pairs, "_EARLY_STEPS", 10)
    monkeypatch.setattr(mcs, "_GENERATIONS", 1)
    for trainer in blocks, pairs:
        monkeypatch.setattr(trainer, "_CANDIDATES", 512)
        monkeypatch.setattr(trainer, "_SCORING_DRAWS", 512)
