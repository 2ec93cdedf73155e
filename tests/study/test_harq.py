import numpy as np
import pytest

import ofdmrelay as rl

OPTIMAL = {"method": "optimal", "forwarding": "none"}
SERIES = {"model": "tdl", "profile": "EPA", "subcarriers": 2, "doppler": 200, "snapshot_interval": 1e-3}


def run(folder, channel, sweep, *schemes, **more):
    spec = {"channel": channel, "sweep": {"power": [20]} | sweep, "scheme": list(schemes)}
    return rl.run_study(spec | more, folder, workers=1)


def test_a_sweep_gives_what_the_library_does(tmp_path):
    series = rl.tdl("EPA", 2, 202, doppler=50, snapshot_interval=1e-3)
    sweep = {"delay": 2, "max_transmissions": [1, 3], "bler_target": 0.3}
    for row in run(tmp_path, series, sweep, OPTIMAL, training_draws=2):
        settings = {name: row[name] for name in ("delay", "max_transmissions", "round_trip", "bler_target")}
        result = rl.simulate_harq(series, rl.SumPower(20), forwarding="none", **settings)
        assert row["goodput"] == pytest.approx(result.mean_goodput)
        for name in "first_bler", "residual_bler", "mean_transmissions", "mean_latency":
            assert row[name] == pytest.approx(getattr(result, name))
            assert (row[f"{name}_low"], row[f"{name}_high"]) == pytest.approx(
                getattr(result, f"{name}_interval")
            )


class Impatient(rl.Scheme):
    """On a steady link, each block takes exactly two transmissions."""

    forwarding = "none"

    def allocation(self, feedback):
        return rl.Allocation([0, 1], [0, 0], [5, 5], [5, 5], [0, 0], "none")

    def named_rates(self, feedback):
        return 1.9 * rl.stream_rates(self.allocation(feedback), feedback)


def test_no_block_is_carried_from_one_drop_to_the_next(tmp_path):
    scheme, sweep = {"method": Impatient, "version": "1"}, {"max_transmissions": 2, "round_trip": 1}
    (row,) = run(tmp_path, SERIES | {"doppler": 0}, sweep, scheme, draws=60, drops=20, training_draws=20)
    assert row["goodput"] == pytest.approx(1.9 / 3 * row["rate"])  # the third snapshot's block never arrives
    assert (row["first_bler"], row["residual_bler"], row["mean_transmissions"]) == (1, 0, 2)


def test_schemes_with_a_table_get_the_margin_and_count_acknowledgements(tmp_path):
    cqi = {"method": "rate-only", "forwarding": "none", "bits": 4, "mcs": "cqi1"}
    flat = {"method": "uniform", "forwarding": "none", "mcs": "cqi1"}
    sweep = {"margin_db": [0, 6], "max_transmissions": 2}
    rows = run(tmp_path, SERIES, sweep, cqi, flat, OPTIMAL | {"mcs": "cqi1"}, draws=120, training_draws=100)
    assert [row["feedback_bits"] for row in rows] == [5, 5, 1, 1, None, None]
    goodput = np.reshape([row["goodput"] for row in rows], (3, 2))
    assert (goodput[:, 1] < 0.8 * goodput[:, 0]).all()


@pytest.mark.parametrize(
    ("scheme", "more", "message"),
    [
        ({"method": "optimal"}, {}, "use the forwarding block or none"),
        (OPTIMAL | {"objective": "rate"}, {}, "names its rates"),
        (OPTIMAL | {"margin_db": 1}, {}, "margin_db is only for a scheme with mcs"),
        (OPTIMAL | {"method": "uniform", "bler_target": 0.1}, {}, "whose feedback names its rates"),
        (OPTIMAL, {"draws": 100, "drops": 10}, "span 25 snapshots, but a run of the link has only 10"),
    ],
)
def test_what_is_refused(tmp_path, scheme, more, message):
    with pytest.raises(rl.InputError, match=message):
        run(tmp_path, SERIES, {"max_transmissions": 4}, scheme, **more)


def test_one_transmission_in_a_network_changes_nothing(tmp_path):
    scheme, channel = OPTIMAL | {"selection": "band", "delay": 1}, SERIES | {"users": 2}
    schemes = scheme, scheme | {"max_transmissions": 1}, scheme | {"max_transmissions": 3}
    plain, once, thrice = run(tmp_path, channel, {}, *schemes, draws=120)
    assert plain["goodput"] == pytest.approx(once["goodput"]) and once["goodput"] < thrice["goodput"]
