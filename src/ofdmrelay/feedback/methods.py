"""The schemes by name, so that sizing and studies can make any of them in one way."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ofdmrelay.feedback.codebook.book import Codebook
from ofdmrelay.feedback.codebook.file import parse_codebook
from ofdmrelay.feedback.documents import load_document
from ofdmrelay.feedback.perfect_csi import Solved
from ofdmrelay.feedback.quantised import parse_quantiser
from ofdmrelay.feedback.scheme import Scheme
from ofdmrelay.feedback.settings import CODEBOOK_METHODS, TrainingSettings
from ofdmrelay.feedback.training.gains import train_gain_quantiser
from ofdmrelay.feedback.training.train import name_rates, train
from ofdmrelay.model import Budget, Channel
from ofdmrelay.solver import methods
from ofdmrelay.support.atomic import PathLike
from ofdmrelay.support.threads import shows_progress


class Method(NamedTuple):
    """How to make one kind of scheme.

    Attributes:
        make: Takes the training snapshots, the budget and the settings.
        options: The settings that it has a use for, besides the protocol. With "bits" it feeds back indices.
        learns: Whether it needs training snapshots; if not, `make` takes None for them.
        check: Takes the settings, N, and the numbers of training and held-out snapshots. It refuses what
            `make` would, and returns the settings to make it from.
        name_rates: If it trains for goodput by training for the rate first: the second step, which takes
            that scheme and the training snapshots. One training then serves both objectives.
    """

    make: Callable[[Any, Budget, TrainingSettings], Scheme]
    options: tuple[str, ...] = ()
    learns: bool = False
    check: Callable[[TrainingSettings, int, int, int], TrainingSettings] = lambda settings, *sizes: settings
    name_rates: Callable[[Any, Channel], Scheme] | None = None


def from_class(kind: type[Scheme], options: tuple[str, ...] = (), /, **fixed: Any) -> Method:
    """The method that makes instances of a subclass of Scheme, with these `fixed` parameters."""

    def make(training: Channel | None, budget: Budget, settings: TrainingSettings) -> Scheme:
        names = ["protocol", *options, *["forwarding"] * (settings.forwarding != Scheme.forwarding)]
        taken = {name: getattr(settings, name) for name in names}
        return kind(budget, training=training, **fixed, **taken, **settings.parameters)

    return Method(make, options, learns=kind.learn is not Scheme.learn)


def _check_codebook(settings: TrainingSettings, *sizes: int) -> TrainingSettings:
    settings = settings.for_codebook()
    settings.check_draws(*sizes)
    return settings


def _quantiser(training: Channel, budget: Budget, own: TrainingSettings) -> Scheme:
    bits, progress = own.bits * own.subbands, shows_progress()
    return train_gain_quantiser(
        training, budget, bits, own.protocol, forwarding=own.forwarding, progress=progress
    )


_CODEBOOK = Method(
    train, ("bits", "subbands", "scoring", "mcs", "delay", "time_split"), True, _check_codebook
)
METHODS = {name: from_class(Solved, ("time_split",), method=name) for name in methods.METHODS}
METHODS |= dict.fromkeys(CODEBOOK_METHODS, _CODEBOOK) | {"lloyd": _CODEBOOK._replace(name_rates=name_rates)}
METHODS["quantised-gains"] = Method(_quantiser, ("bits", "subbands"), True)


def load_scheme(path: PathLike) -> Scheme:
    """A codebook or a gain quantiser, whichever the file holds."""
    parsers: dict[str, Callable[[dict[str, Any]], Scheme]] = {"codebook": partial(parse_codebook, Codebook)}
    return load_document(path, parsers | {"gain quantiser": parse_quantiser})
