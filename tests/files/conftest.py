import warnings

import pytest

from ofdmrelay import InputWarning


@pytest.fixture(autouse=True)
def quiet_folder(tmp_path, monkeypatch, request):
    """Each test works in an empty folder, and fails on a notice that it does not expect."""
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        if not request.node.get_closest_marker("filterwarnings"):
            warnings.simplefilter("error", InputWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield
