"""The one way in for every kind of channel file."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias, TypeVar

from ofdmrelay.files.reading import read_links
from ofdmrelay.model import Channel
from ofdmrelay.support.atomic import PathLike

Setting = TypeVar("Setting")
PerLink: TypeAlias = Setting | Mapping[str, Setting] | str | None


def read_channel(
    path: PathLike | None = None,
    *,
    sd: PathLike | None = None,
    sr: PathLike | None = None,
    rd: PathLike | None = None,
    subcarrier_axis: PerLink[int] = None,
    snapshot_axis: PerLink[int | Sequence[int]] = None,
    antenna: PerLink[int | Sequence[int]] = None,
    unit: PerLink[str] = None,
    noise: PerLink[float] = None,
    mean_snr_db: PerLink[float] = None,
    keep_subcarriers: str | Iterable[int] | None = None,
    drop_subcarriers: str | Iterable[int] | None = None,
    link_axis: int | None = None,
    decimal: str | None = None,
    chip: str | None = None,
    progress: bool = False,
) -> Channel:
    """Read a table, a NumPy, JSON, HDF5 or MATLAB file, or Wi-Fi captures. The content tells the format.

    Complex values are coefficients; real ones are linear gains unless marked dB. What was changed on the
    way in, or looks like a mistake, is told by an InputWarning. Messages name an option by its flag:
    --mean-snr-db is `mean_snr_db`.

    The options from `subcarrier_axis` to `mean_snr_db` take one value for all links, or one for each as
    {"sd": 1, "sr": 1, "rd": 0} or "sd=1,sr=1,rd=0". Axes and antennas count from 0.

    Args:
        path: The file with all three links; "FILE:NAME" looks only in that struct, group or sheet.
        sd, sr, rd: "FILE" or "FILE:NAME" for one link, or the name of a variable in `path`.
        subcarrier_axis: Needed past two axes. A matrix is (snapshots, N) and a vector is one snapshot.
        snapshot_axis: The axis or axes of snapshots; the first of the other axes unless given.
        antenna: An index for each axis that is left. For a capture, (receive, transmit).
        unit: What real values are: "linear" gains, gains in "db", or an "amplitude" |h|.
        noise: The noise power on one subcarrier, linear, in the unit of |h|². It divides the gains.
        mean_snr_db: Scale the gains to this mean. One value sets that of sd, and scales sr and rd alike.
        keep_subcarriers, drop_subcarriers: The file's own numbers, as a list or as text like "2-26,38-63".
        link_axis: The axis that runs over sd, sr and rd, where one array holds all three.
        decimal: The decimal mark of a table, "." or ",", where its numbers do not show it.
        chip: The chip of a Nexmon capture, where the file does not show it.
        progress: Show the progress of a long read on standard error.
    """
    reading = read_links(locals())
    channel = reading.channel()
    reading.warn()
    return channel
