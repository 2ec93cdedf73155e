"""`ofdmrelay channels rayleigh` and `tdl`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from ofdmrelay.cli.channels.mean_gains import Arguments, MeanGains, one_or_each
from ofdmrelay.cli.options import Seed, option, with_option_groups
from ofdmrelay.cli.saving import save_channel

Subcarriers = Annotated[int, typer.Option(metavar="N", help="Number of subcarriers.")]
Out = Annotated[
    Path, typer.Option(metavar="FILE", help="Where to write: .csv, .npz, .json, .mat, .parquet or .feather.")
]
Draws = Annotated[int, typer.Option(metavar="K", help="Number of snapshots.")]


@with_option_groups
def draw_rayleigh(
    *,
    subcarriers: Subcarriers,
    out: Out,
    draws: Draws = 1,
    means: MeanGains,
    rician_k: Annotated[
        str,
        typer.Option(
            metavar="K", help="Line-of-sight over scattered power, linear. For each link: sd=0,sr=10,rd=3."
        ),
    ] = "0",
    subcarrier_spacing: Annotated[
        float | None, typer.Option(metavar="HZ", help="Subcarrier spacing; gains per watt need it.")
    ] = None,
    seed: Seed = 0,
) -> None:
    """Draw subcarriers that fade independently.

    \b
    Example:
      ofdmrelay channels rayleigh --subcarriers 16 --draws 1000 --relay-position 0.4 --out gains.csv
      ofdmrelay channels rayleigh --subcarriers 16 --relays "0.5,0.2;0.5,-0.2" --users "1,0" --out net.csv
    """
    from ofdmrelay.fading import rayleigh
    from ofdmrelay.files import check_output_path

    check_output_path(out)
    factor = one_or_each("--rician-k", rician_k, float)
    channel = means.draw(
        rayleigh,
        subcarriers=subcarriers,
        draws=draws,
        seed=seed,
        rician_k=factor,
        subcarrier_spacing=subcarrier_spacing,
    )
    save_channel(out, channel)


@dataclass(frozen=True)
class TdlOptions(Arguments):
    """The fading of a tapped delay line."""

    profile: Annotated[
        str, option("NAME", "TDL-A to TDL-E, EPA, EVA or ETU. For each link: sd=TDL-C,sr=TDL-D,rd=TDL-A.")
    ] = "TDL-C"
    delay_spread: Annotated[
        float | None, option("SECONDS", "RMS delay spread of TDL-A to E.  [default: 300e-9]")
    ] = None
    subcarrier_spacing: Annotated[float, option("HZ", "Subcarrier spacing.")] = 30e3
    doppler: Annotated[
        str | None,
        option(
            "HZ", "Largest Doppler shift; makes the snapshots a time series. For each link: sd=30,sr=0,rd=30."
        ),
    ] = None
    speed_kmh: Annotated[
        str | None, option("KMH", "In place of --doppler, with --carrier-frequency: 30, or sd=30,sr=0,rd=30.")
    ] = None
    snapshot_interval: Annotated[
        float | None, option("SECONDS", "Time between snapshots; goes with --doppler or --speed-kmh.")
    ] = None


@with_option_groups
def draw_tdl(
    *,
    subcarriers: Subcarriers,
    out: Out,
    draws: Draws = 1,
    fading: TdlOptions,
    means: MeanGains,
    seed: Seed = 0,
) -> None:
    """Draw from a 3GPP tapped-delay-line model.

    \b
    Example:
      ofdmrelay channels tdl --profile TDL-C --subcarriers 64 --delay-spread 300e-9 --out gains.npz
      ofdmrelay channels tdl --subcarriers 612 --path-loss-db sd=125,sr=110,rd=115 --noise-figure-db 7 \\
        --out link.npz
    """
    from ofdmrelay.fading import tdl
    from ofdmrelay.files import check_output_path

    check_output_path(out)
    save_channel(out, means.draw(tdl, subcarriers=subcarriers, draws=draws, seed=seed, **fading.given()))
