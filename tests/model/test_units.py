import copy
import pickle

import numpy as np
import pytest

import ofdmrelay as rl
from ofdmrelay.model.channel import units_of, with_gains
from ofdmrelay.model.units import read_power


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *(
            (text, 0.19952623149688797)
            for text in ("23dBm", "23 dBm", "23dbm", " +23\xa0DBM ", "-7dBW", "−7 dBW")
        ),
        *((text, 0.2) for text in ("0,2W", "0.2 w", "200mW", "200mw", "2e-1W", "0,200W", ",2W", "200,0 mW")),
        ("1.000mW", 0.001),
        ("-10dBm", 1e-4),
        ("0W", 0),
    ],
)
def test_powers_as_people_type_them(text, expected):
    assert rl.watts(text) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("23dB", "dB is a ratio, not a power; write 23dBm"),
        ("1,000mW", "could be 1000mW or 1.000mW"),
        ("200MW", "megawatts"),
        ("-1W", "must not be negative"),
        ("1e9dBm", "at most 900"),
        ("1e999W", "finite"),
        *((text, "with dBm, dBW, W or mW") for text in ("23dBi", "dBm", "", "1,000.5mW", "1 000 mW", "2kW")),
        *((bare, "text with a unit") for bare in ("23", 23)),
    ],
)
def test_what_is_no_power_is_refused_with_the_cause(text, cause):
    with pytest.raises(rl.InputError, match=cause):
        rl.watts(text)


def test_a_bare_number_stands_as_it_is_on_any_gains():
    plain = units_of(rl.Channel([1], [1], [1]))
    assert [read_power("p", given).on(plain, "p") for given in (23, "23", "2.3e1")] == [23, 23, 23]
    with pytest.raises(rl.InputError, match=r"p is 1 W, but .* not per watt.*--path-loss-db"):
        read_power("p", "1 W").on(plain, "p")


def test_conversions():
    assert rl.dbm_to_watts([0, 30, 40]) == pytest.approx([0.001, 1, 10])
    assert rl.watts_to_dbm([0, 0.001, 2]) == pytest.approx([-np.inf, 0, 33.0103])
    assert rl.watts_to_dbm(rl.noise_watts(1e6, 5)) == pytest.approx(-174 + 60 + 5)
    assert rl.mbit_per_s([100, 200], 15e3, overhead=0.2) == pytest.approx([1.2, 2.4])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rl.watts_to_dbm(-1), "must not be negative"),
        (lambda: rl.dbm_to_watts("23"), "must hold numbers"),
        (lambda: rl.noise_watts(30e3, -7), "noise_figure_db must not be negative"),
        (lambda: rl.mbit_per_s(1, None), "needs the subcarrier spacing"),
        (lambda: rl.mbit_per_s(1, 30e3, 14), "20 % is written 0.2"),
        (lambda: rl.Channel([1], [1], [1], subcarrier_spacing=0), "subcarrier_spacing must be above 0"),
        (lambda: rl.Channel([1], [1], [1], per_watt="no"), "per_watt must be True or False"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(rl.InputError, match=cause):
        call()


@pytest.mark.parametrize("make", [rl.Channel, rl.Channel.from_db, rl.Channel.from_coefficients])
def test_a_channel_keeps_its_units(make):
    channel = make(*np.ones((3, 4, 2)), subcarrier_spacing=15e3, per_watt=True)
    derived = [channel[1], channel[1:3], next(iter(channel)), with_gains(channel, *np.ones((3, 2)))]
    for other in (channel, *derived, copy.deepcopy(channel), pickle.loads(pickle.dumps(channel))):
        assert (other.subcarrier_spacing, other.per_watt) == (15e3, True)
    assert units_of(make([1], [1], [1])) == (None, False)
