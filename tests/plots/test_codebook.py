import pytest
from matplotlib.figure import Figure

import ofdmrelay as rl


def test_a_loss_is_drawn_even_if_its_interval_has_no_end():
    with pytest.warns(rl.InputWarning, match="rough"):
        sizing = rl.size_codebook(rl.rayleigh(4, 5), rl.SumPower(4), method="lloyd", bits=[0, 1])
    axes = Figure().subplots()
    rl.plots.plot_loss_against_bits(axes, sizing)
    assert sizing.rows[0].loss_db.high == float("inf")
    assert list(axes.lines[0].get_ydata()) == [row.loss_db.value for row in sizing.rows]
