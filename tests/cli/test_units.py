import csv
import math
from pathlib import Path

import numpy as np
import pytest

import ofdmrelay as rl

N, SPACING = 12, 30e3
NOISE_DBM = -174 + 10 * math.log10(N * SPACING) + 7
SNR_DB = 23 - 125 - NOISE_DBM  # 9.4 dB
SHANNON_MBIT = N * SPACING * math.log2(1 + 10 ** (SNR_DB / 10)) / 1e6
PEAK = ("--source-peak", "23dBm", "--relay-peak", "30dBm")


@pytest.fixture
def flat(cli):
    """A flat direct link with a loss of 125 dB, and a relay that hears nothing."""
    np.savez("traced.npz", sd=np.full(N, 1j * 10**-6.25), sr=np.zeros(N, complex), rd=np.zeros(N, complex))
    cli(
        "channels",
        "show",
        "traced.npz",
        "--subcarrier-spacing",
        SPACING,
        "--noise-figure-db",
        7,
        "--out",
        "flat.csv",
    )
    return "flat.csv"


def test_a_direct_flat_link_matches_a_hand_calculation(cli, flat):
    result = cli("allocate", flat, *PEAK, "--json").json
    assert result["mbit_per_s"] == pytest.approx([SHANNON_MBIT], rel=1e-6)
    assert result["mean_sd_snr_db"] == pytest.approx(SNR_DB)
    assert (result["mean_source_1_dbm"], result["mean_source_2_dbm"]) == pytest.approx((23, 23))
    less = cli("allocate", flat, *PEAK, "--overhead", 0.25, "--json").json
    assert (less["mean_mbit_per_s"], less["rate"]) == (pytest.approx(0.75 * SHANNON_MBIT), result["rate"])


def test_a_generated_link_matches_it_too(cli):
    losses = (
        "--path-loss-db",
        "sd=125,sr=400,rd=400",
        "--noise-figure-db",
        7,
        "--subcarrier-spacing",
        SPACING,
    )
    cli("channels", "rayleigh", "--subcarriers", N, "--rician-k", 1e16, *losses, "--out", "a.npz")
    assert cli("allocate", "a.npz", *PEAK, "--json").json["mbit_per_s"] == pytest.approx([SHANNON_MBIT])
    links = cli("channels", "show", "a.npz", "--json").json["links"]
    assert links["sd"]["snr_db_at_30_dbm"] == pytest.approx(SNR_DB + 7)


def test_a_sum_over_both_phases_is_3_db_less_in_each(cli, flat):
    text = cli("allocate", flat, "--power", "26.0103dBm").out
    assert "source 23.0 dBm in phase 1 and 23.0 dBm in phase 2, relay silent" in text
    assert f"{SHANNON_MBIT:.4g} Mbit/s" in text and f"sd {SNR_DB:.1f} dB" in text
    assert "--source-peak" in text and "total power / N" not in text


def test_one_link_in_every_unit_gives_one_result(cli, flat):
    watts = 10**-0.7
    ways = [
        ["23dBm"],
        ["23 dBm"],
        ["23", "dBm"],
        ["23dbm"],
        ["-7dBW"],
        [f"{watts}W"],
        [f"{1e3 * watts}mW"],
        [watts],
    ]
    rates = [cli("allocate", flat, "--power", *way, "--json").json["mean_mbit_per_s"] for way in ways]
    assert rates == pytest.approx([rates[0]] * len(ways), rel=1e-12)
    assert cli("allocate", flat, "--power", "0,2W", "--json").json["budget"] == {"total": 0.2}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("flat.csv", "--power", "23dB"), "--power is 23dB, but dB is a ratio, not a power; write 23dBm"),
        (("flat.csv", "--power", "23", "dB"), "dB is a ratio"),
        (("flat.csv", "--power", "1,000mW"), "could be 1000mW or 1.000mW"),
        (("flat.csv", "--source-peak", "23dBm", "--relay-peak", "30"), "give a unit with both"),
        (("plain.csv", *PEAK), "not per watt. Generate it with --path-loss-db or --distance, or read"),
        (("plain.csv", "--power", 1, "--overhead", 0.1), "need the channel's --subcarrier-spacing"),
        (("flat.csv", *PEAK, "--overhead", 14), "--overhead is 14, but must be a share"),
        (("flat.csv", *PEAK, "--mcs", "nr3"), "--mcs must be one of nr1, nr2, cqi1, cqi2 or a file"),
        (("flat.csv", *PEAK, "--mcs", "none.csv"), "none.csv: cannot read"),
        (("flat.csv", *PEAK, "--mcs", "t.csv", "--out", "t.csv"), "would replace the MCS table"),
    ],
)
def test_refusals_give_the_cause(cli, flat, arguments, cause):
    Path("plain.csv").write_text("sd,sr,rd\n1,2,3\n2,3,4\n")
    Path("t.csv").write_text("modulation,code rate\nQPSK,1/2\n")
    run = cli("allocate", *arguments)
    assert run.code == 2 and cause in run.err


def test_compare_gives_each_rivals_mbit_powers_and_snrs(cli, flat):
    direct = cli("compare", flat, *PEAK, "--json").json["results"]["direct"]
    found = [direct[f"mean_{name}"] for name in ("mbit_per_s", "source_2_dbm", "sd_snr_db")]
    assert found == pytest.approx([SHANNON_MBIT, 23, SNR_DB])


def test_an_snr_on_gains_per_watt_is_questioned(cli, flat):
    assert "--snr-db is not this link's SNR" in cli("allocate", flat, "--snr-db", 0).err


def test_generators_name_their_flags_and_state_the_law(cli):
    generate = "channels", "tdl", "--subcarriers", 4, "--out", "a.npz", "--noise-figure-db", 7
    run = cli(*generate, "--path-loss-db", 100, "--relay-position", 0.4)
    assert run.code == 2 and "--relay-position and --path-loss-db each set" in run.err
    run = cli(*generate, "--distance", 1000, "--carrier-frequency", 1e9, "--path-loss-exponent", 2)
    assert "free space to 1 m, then exponent 2): sd 92.4 dB" in run.err


def test_mcs_in_the_table_the_json_and_the_files(cli, flat):
    # 9.44 dB lies between the thresholds of entries 17 and 18; 16 is a little faster than 17.
    assert rl.decoding_margin_db(16, 10 ** (SNR_DB / 10)) > 0 > rl.decoding_margin_db(18, 10 ** (SNR_DB / 10))
    mbit = N * SPACING * 4 * 658 / 1024 / 1e6  # of which block errors take 0.08 %
    command = "allocate", flat, *PEAK, "--mcs", "nr1"
    result = cli(*command, "--json", "--out", "a.npz").json
    assert result["mcs_index"] == np.load("a.npz")["mcs_index"].tolist() == [[16] * 2 * N]
    assert [*result["mcs_mbit_per_s"], *np.load("a.npz")["mcs_mbit_per_s"]] == pytest.approx(
        [(1 - 0.0008) * mbit] * 2, rel=1e-4
    )
    text = cli(*command, "--out", "a.csv").out
    assert "16 (16QAM, rate 0.643)" in text and "the powers were not optimised for the table" in text
    row = next(csv.DictReader(Path("a.csv").read_text().splitlines()))
    expected = {"mcs_1": 16, "mcs_2": 16, "mbit_per_s": SHANNON_MBIT, "source_2_dbm": 23, "sd_snr_db": SNR_DB}
    assert {name: float(row[name]) for name in expected} == pytest.approx(expected)
    Path("t.csv").write_text("modulation;code rate\nQPSK;0,5\n64QAM;0,9\n")
    own = cli("allocate", flat, *PEAK, "--mcs", "t.csv", "--json").json
    assert own["mean_mcs_mbit_per_s"] == pytest.approx(N * SPACING / 1e6)
