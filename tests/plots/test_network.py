from matplotlib.figure import Figure

import ofdmrelay as rl


def test_each_user_has_its_subcarrier_in_the_colour_of_its_relay():
    network = rl.Network([[9, 0], [0, 0]], [[0, 0], [0, 9]], [[[0, 0]] * 2, [[0, 0], [0, 9]]])
    solution = rl.allocate(network, rl.SumPower(9), "selective")
    rl.plots.plot_users(axes := Figure().add_subplot(), solution.allocation, network, phase=1)
    legend = axes.get_legend()
    names = {key.get_facecolor(): key.get_label() for key in legend.legend_handles}
    drawn = {(*bar.get_center(), names[bar.get_facecolor()]) for bar in axes.patches}
    assert drawn == {(0, 0, "direct"), (1, 1, "relay 1")}
