"""Studies of networks, against the functions that they are made of."""

import numpy as np
import pytest

import ofdmrelay as rl

RELAYS, USERS, BUDGET = [[0.5, 0.2], [0.5, -0.2]], [[1, 0.1], [1, -0.1]], rl.SumPower(4)


def run(folder, schemes, sweep=None, **channel):
    channel = {"model": "rayleigh", "subcarriers": 4} | channel
    spec = {"draws": 6, "training_draws": 50, "channel": channel, "scheme": schemes}
    return rl.run_study(spec | {"sweep": {"power": [4]} | (sweep or {})}, folder, workers=1)


def test_a_sweep_takes_the_first_relays_and_users(tmp_path):
    schemes = [{"method": "optimal"}, {"method": "optimal", "selection": "band"}]
    rows = run(tmp_path, schemes, {"relays": [1, 2], "users": [1, 2]}, relays=RELAYS, users=USERS)
    assert len(rows) == 8
    for row in rows:
        nodes = RELAYS[: row["relays"]], USERS[: row["users"]]
        network = rl.random_network(rl.rayleigh, *nodes, subcarriers=4, draws=6)
        solution = rl.allocate(network, BUDGET, selection=row["selection"])
        assert row["rate"] == pytest.approx(solution.rate.mean())
        assert row["jain_index"] == (pytest.approx(solution.jain_index) if row["users"] > 1 else None)


def test_a_measured_network_with_a_late_codebook(tmp_path):
    network = rl.random_network(rl.rayleigh, 3, 2, subcarriers=4, draws=56)
    rl.write_channel(path := tmp_path / "net.npz", network)
    scheme = {"method": "refined", "forwarding": "block", "objective": "goodput", "bits": 1, "delay": 1}
    spec = {"training_draws": 50, "channel": {"file": str(path)}, "sweep": {"power": [4]}}
    (row,) = rl.run_study(spec | {"scheme": [scheme | {"weights": [1, 1.1]}]}, tmp_path / "out", workers=1)
    served = rl.select_link(network[:50], BUDGET, forwarding="block", weights=[1, 1.1]).channel
    book = rl.train_codebook(served, BUDGET, 1, objective="goodput", forwarding="block")
    result = rl.select_link(network[49:], book, weights=[1, 1.1], delay=1)
    assert row["goodput"] == pytest.approx(result.goodput.mean()) and row["feedback_bits"] == 2 * (1 + 2)
    assert row["weighted_rate"] == pytest.approx(np.mean(result.user_rates @ [1, 1.1]))


def test_drops_and_estimates_of_a_network(tmp_path):
    channel = {"model": "tdl", "profile": "EPA", "subcarriers": 2, "doppler": 50, "snapshot_interval": 1e-3}
    sweep = {"power": [4], "delay": [0, 3], "estimation_error_db": [-200, 0]}
    spec = {"draws": 60, "drops": 20, "channel": channel | {"relays": 2}, "sweep": sweep}
    exact, *others = rl.run_study(spec | {"scheme": [{"method": "optimal", "selection": "band"}]}, tmp_path)
    assert all(row["rate"] < 0.99 * exact["rate"] for row in others)


@pytest.mark.parametrize(
    ("scheme", "sweep", "channel", "message"),
    [
        ({"weights": [1, 2]}, {}, {}, "are for a network"),
        ({"weights": [1, 2]}, {"users": [2, 3]}, {}, "weights must be 3"),
        ({"estimation_error_db": -9}, {}, {"relays": 2}, 'selection="band"'),
        ({"method": "capacity-bound"}, {}, {"relays": 2}, "network.link"),
        ({}, {"relays": [3]}, {"relays": RELAYS, "users": USERS}, "has 2 positions"),
        ({}, {"relays": [3]}, {"relays": 2}, r"in \[channel\] too"),
        ({}, {}, {"relays": RELAYS}, "both be counts"),
        ({}, {"users": [300]}, {}, "300 users"),
        ({}, {}, {"relays": 2, "subcarriers": 4096}, "limited to"),
    ],
)
def test_what_does_not_fit_is_refused_before_any_work(tmp_path, scheme, sweep, channel, message):
    with pytest.raises(rl.InputError, match=message):
        run(tmp_path / "out", [{"method": "optimal"} | scheme], sweep, **channel)
    assert not (tmp_path / "out").exists()
