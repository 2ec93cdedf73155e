"""Reading a channel."""

from pathlib import Path

import numpy as np

from ofdmrelay.model.channel import LINKS, Channel
from ofdmrelay.support.atomic import PathLike
from ofdmrelay.support.errors import InputError


def read_channel(path: PathLike) -> Channel:
    """Read a table with the columns sd, sr, rd and, if wanted, snapshot and subcarrier."""
    try:
        header, *rows = Path(path).read_text().splitlines()
        columns = dict(zip(header.split(","), np.loadtxt(rows, delimiter=",", ndmin=2).T, strict=True))
        shape = (len(np.unique(columns["snapshot"])), -1) if "snapshot" in columns else (-1,)
        links = [columns[link].reshape(shape) for link in LINKS]
        numbers = columns.get("subcarrier", np.arange(len(rows)))[: links[0].shape[-1]]
        return Channel(*links, subcarrier_numbers=numbers.astype(int))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path}: {error}") from error
