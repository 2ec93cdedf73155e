"""The generators' options that set the links' mean gains: a position, path losses or distances."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from ofdmrelay.cli.options import option
from ofdmrelay.cli.output import note
from ofdmrelay.support.checks import flag_of
from ofdmrelay.support.errors import InputError

if TYPE_CHECKING:
    from ofdmrelay.model import Channel
    from ofdmrelay.model.network import Network

Setting = TypeVar("Setting")


@dataclass(frozen=True)
class MeanGains:
    """The generators' arguments that set each link's mean gain. Those that are text may differ by link."""

    relay_position: Annotated[
        float | None,
        option("D", "The relay's place between source (0) and destination (1).  [default: 0.4]"),
    ] = None
    path_loss_exponent: Annotated[
        str | None,
        option("A", "Gains fall as distance^-A. With --distance also sd=3,sr=2.1,rd=3.  [default: 2.5]"),
    ] = None
    path_loss_db: Annotated[
        str | None, option("DB", "In place of a position, for gains per watt: sd=125,sr=110,rd=115.")
    ] = None
    distance: Annotated[
        str | None, option("METRES", "Or distances: sd=500,sr=200,rd=300. The first metre is free space.")
    ] = None
    carrier_frequency: Annotated[float | None, option("HZ", "Goes with --distance, such as 3.5e9.")] = None
    antenna_gain_db: Annotated[
        str | None, option("DB", "Both antennas of a link together, taken off its loss: sd=8,sr=13,rd=5.")
    ] = None
    noise_figure_db: Annotated[float | None, option("DB", "The receivers' noise above -174 dBm/Hz.")] = None
    relay_noise_figure_db: Annotated[float | None, option("DB", "The relay's, if it differs.")] = None

    relays: Annotated[
        str | None, option("K|X,Y;...", 'For a network: a count, or positions such as "0.5,0.2;0.5,-0.2".')
    ] = None
    users: Annotated[
        str | None, option("U|X,Y;...", "Likewise. The source is at 0,0; --carrier-frequency means metres.")
    ] = None

    def draw(self, generator: Callable[..., "Channel"], **others: Any) -> "Channel | Network":
        """Call a generator with these settings, and say what losses the distances give."""
        from ofdmrelay.fading import random_network
        from ofdmrelay.fading.path_loss import DEFAULT_EXPONENT, path_losses_db

        given = {
            name: one_or_each(flag_of(name), value, float) if isinstance(value, str) else value
            for name, value in vars(self).items()
            if value is not None and name not in ("relays", "users")
        }
        draw: Callable[..., Channel | Network] = generator
        if self.relays or self.users:
            draw = partial(
                random_network, generator, _nodes("--relays", self.relays), _nodes("--users", self.users)
            )
        try:
            channel = draw(**others, **given)
        except InputError as error:
            names = "|".join([*vars(self).keys() - {"relays", "users"}, "subcarrier_spacing"])
            raise InputError(re.sub(rf"\b({names})\b", lambda name: flag_of(name[0]), str(error))) from error
        if self.distance is not None:
            losses = "sd {:.1f} dB, sr {:.1f} dB, rd {:.1f} dB".format(*path_losses_db(given))
            law = f"free space to 1 m, then exponent {self.path_loss_exponent or DEFAULT_EXPONENT}"
            note(f"Path loss ({law}): {losses}")
        return channel


def _nodes(flag: str, text: str | None) -> Any:
    try:
        if "," not in (text := text or "1"):
            return int(text)
        return [[float(value) for value in point.split(",")] for point in text.strip("; ").split(";")]
    except ValueError:
        raise InputError(
            f'{flag} must be a count, or positions such as "0.5,0.2;1,0", not {text!r}'
        ) from None


def one_or_each(flag: str, text: str, kind: Callable[[str], Setting]) -> Setting | dict[str, Setting]:
    """One value, or one for each link from text such as "sd=1,sr=2,rd=3"."""
    from ofdmrelay.files.options import for_links

    def convert(name: str, value: str) -> Setting:
        try:
            return kind(value)
        except ValueError:
            raise InputError(f"{name} must be a number, not {value!r}") from None

    return for_links(flag, text, convert) if "=" in text else convert(flag, text)
