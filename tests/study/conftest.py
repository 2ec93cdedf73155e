import pytest


@pytest.fixture
def spec():
    """A small study with a solver, a codebook and a baseline: 8 rows."""
    return {
        "seed": 3,
        "draws": 60,
        "training_draws": 80,
        "channel": {"model": "rayleigh", "subcarriers": 4},
        "sweep": {"snr_db": [0, 10], "bits": [1, 2]},
        "scheme": [{"method": "optimal"}, {"method": "lloyd"}, {"method": "uniform"}],
    }
