import numpy as np
import pytest

import ofdmrelay as rl
from ofdmrelay.plots.allocation import plot_pairing, plot_powers, solution_figure
from ofdmrelay.plots.figure import new_figure

ALLOCATION = rl.Allocation([1, 2, 0], [True, False, False], [1, 0, 0], [0, 2, 3], [0, 4, 0])


def test_pairs_are_marked_by_mode_under_the_channels_numbers():
    axes = new_figure().subplots()
    plot_pairing(axes, ALLOCATION, rl.Channel(*np.ones((3, 3)), subcarrier_numbers=[-7, 5, 9]))
    marks = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    assert marks == {"relayed": [[0, 1]], "direct": [[1, 2]], "off": [[2, 0]]}
    assert [label.get_text() for label in axes.get_xticklabels() if label.get_text()] == ["-7", "5", "9"]


def test_the_relays_power_stands_on_the_sources():
    axes = new_figure().subplots()
    plot_powers(axes, ALLOCATION, phase=2)
    bars = {part.get_label(): [(bar.get_y(), bar.get_height()) for bar in part] for part in axes.containers}
    assert bars == {"source": [(0, 0), (0, 2), (0, 3)], "relay": [(0, 0), (2, 4), (3, 0)]}


def test_a_wide_batch_keeps_its_total_power_and_names_its_snapshot():
    channel = rl.rayleigh(301, 2)
    figure = solution_figure(rl.allocate(channel, rl.SumPower(50), method="uniform"), channel)
    areas = [bar.get_width() * bar.get_height() for axes in figure.axes for bar in axes.patches]
    assert sum(areas) == pytest.approx(50)
    assert "Snapshot 0" in figure.get_suptitle()
    assert figure.axes[1].get_ylabel() == "power, mean of 3"


def test_a_batch_of_allocations_is_refused():
    with pytest.raises(rl.InputError, match="pick one"):
        plot_pairing(new_figure().subplots(), ALLOCATION[[0, 0]])
