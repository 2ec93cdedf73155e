"""The arguments that say where a command's channel comes from."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ofdmrelay.model import Channel


@dataclass(frozen=True)
class ChannelSource:
    """A channel file and how to read it."""

    file: Annotated[Path, typer.Argument(metavar="FILE", help="The channel file.")]

    def read(self) -> "Channel":
        """Read the channel, and say on standard error how it was read."""
        from ofdmrelay.files import read_channel

        return read_channel(self.file)
