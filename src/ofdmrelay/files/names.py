"""What the name of a column or variable says about it."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from ofdmrelay.model.channel import LINKS

# The likelier name comes first, for a table that has several of them.
SNAPSHOT_NAMES = (
    *("snapshot", "draw", "realization", "realisation", "packet", "frame", "trial", "run"),
    *("iteration", "iter", "slot", "symbol", "ofdmsymbol", "sample", "timestamp", "time", "t"),
)
SUBCARRIER_NAMES = ("subcarrier", "sc", "tone", "carrier", "bin", "k", "n", "frequency", "freq", "f")
FREQUENCY_NAMES = (
    *("frequency", "freq", "f", "frequencies", "freqs", "stimulus"),
    *("subcarrierfrequency", "subcarrierfrequencies"),
)
DELAY_NAMES = (
    *("delay", "delays", "tau", "taus", "toa"),
    *("pathdelay", "pathdelays", "tapdelay", "tapdelays", "excessdelay"),
)
NODE_NAMES = ("relay", "user")
TAP_NAMES = ("tap", "lag", "path", "ray")
INDEX_NAMES = (*SNAPSHOT_NAMES, *SUBCARRIER_NAMES, *FREQUENCY_NAMES, *TAP_NAMES, "")
ROW_INDEX_NAMES = ("", "index", "idx", "unnamed: 0")
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
WATTS = {"w": 1.0, "mw": 1e-3, "uw": 1e-6, "μw": 1e-6, "nw": 1e-9, "dbw": 1.0, "dbm": 1e-3}

# What --read-as can say. A link may stand before a quantity, as in sd_loss_db.
_UNITS = {"power": WATTS, "phase": ("deg", "rad"), "delay": (*SECONDS, "samples"), "frequency": HERTZ}
_LEVELS = ("gain_db", "gain_linear", "loss_db", "loss_linear", "amplitude", "re", "im")
_QUANTITIES = (*_LEVELS, *(f"{quantity}_{unit}" for quantity in _UNITS for unit in _UNITS[quantity]))
ROLES = (*_QUANTITIES, *LINKS, "snapshot", "subcarrier", "tap", *NODE_NAMES, "unused")
LINK_ROLES = tuple(f"{link}_{role}" for link in LINKS for role in (*_QUANTITIES, "db"))
MCS_ROLES = ("mcs", "modulation", "bits_per_symbol", "code_rate", "code_rate_x1024", "unused")

_MARKS = {
    **dict.fromkeys(("db", "dbm", "dbw", "logmag"), "db"),
    **dict.fromkeys(("lin", "linear"), "linear"),
    **dict.fromkeys(("abs", "mag", "magnitude", "amp", "amplitude"), "amplitude"),
    **dict.fromkeys(("re", "real", "i"), "re"),
    **dict.fromkeys(("im", "imag", "imaginary", "q"), "im"),
    **dict.fromkeys(("phase", "phases", "angle", "ang", "arg", "deg", "degrees", "rad", "radians"), "phase"),
    "squared": "squared",
}
_NEUTRAL = (
    *("h", "g", "gain", "gains", "snr", "cnr", "lambda", "λ", "gamma", "γ", "channel", "ch", "chan"),
    *("csi", "cfr", "power", "coef", "coeff", "coefficient", "link", "part", "in"),
)
IMPULSE_WORDS = ("cir", "cirs", "tap", "taps", "impulse", "pdp")
_UNDERSTOOD = (*LINKS, *_MARKS, *_NEUTRAL, *IMPULSE_WORDS)
_AFFIX = "|".join(sorted((word for word in (*_MARKS, *_NEUTRAL) if word not in ("i", "q")), key=len)[::-1])
_GLUED = re.compile(f"({_AFFIX})?(sd|sr|rd)({_AFFIX})?")
_SPELLED_OUT = re.compile(r"\b(s|r|source|src|relay) (?:to |2 )?(r|d|relay|destination|dest|dst)\b")
_COUNTABLE = (*SNAPSHOT_NAMES[:8], *SUBCARRIER_NAMES[:5])
_COUNTERS = ("index", "indices", "idx", "id", "no", "nr", "num", "number", "numbers", *SECONDS, *HERTZ)


@dataclass(frozen=True)
class Meaning:
    """`link` is "sd", "sr", "rd" or None; `exact` says that every word of the name was understood.

    `part` is "re" or "im" for half of a complex number, and `rest` is the name without that word.
    """

    link: str | None
    exact: bool
    unit: str | None
    part: str | None
    rest: str


@lru_cache(maxsize=1024)
def meaning(name: str) -> Meaning:
    """Read a name such as "hRD", "sd (dB)" or "sd_re".

    >>> meaning("H_SR (dB)")
    Meaning(link='sr', exact=True, unit='db', part=None, rest='h sr db')
    """
    words = words_of(name)
    marks = {_MARKS[word] for word in words if word in _MARKS}
    links = {word for word in words if word in LINKS}
    link = links.pop() if len(links) == 1 and not is_companion(name) else None
    exact = all(word in _UNDERSTOOD for word in words)
    if marks & {"squared"} or "power" in words:
        marks.discard("amplitude")
    unit = next((unit for unit in ("db", "amplitude", "linear") if unit in marks), None)
    part = next((part for part in ("re", "im") if marks & {"re", "im"} == {part}), None)
    rest = " ".join(word for word in words if part is None or _MARKS.get(word) != part)
    return Meaning(link, exact and link is not None, unit, part, rest)


def index_name(name: str) -> str:
    """The name as SNAPSHOT_NAMES and SUBCARRIER_NAMES would have it: "Sub-carrier no." is "subcarrier"."""
    word = "".join(word for word in words_of(name) if word not in _COUNTERS)
    return word[:-1] if word[:-1] in _COUNTABLE and word[-1] == "s" else word


def bare_name(name: str) -> str:
    """As `index_name`, and without the link that it belongs to: "tau_sd (ns)" is "tau"."""
    return "".join(word for word in words_of(name) if word not in (*_COUNTERS, *LINKS, "samples"))


def link_in(name: str) -> str | None:
    """The link that a name speaks of, even if it is that of its phases or delays."""
    links = set(words_of(name)) & set(LINKS)
    return links.pop() if len(links) == 1 else None


def is_phase(name: str) -> bool:
    """Whether it holds angles: "sd_phase", "S21(DEG)"."""
    return any(_MARKS.get(word) == "phase" for word in words_of(name))


def is_companion(name: str) -> bool:
    """Whether it holds the phases, delays or frequencies of other values, and so is no link itself."""
    return is_phase(name) or bare_name(name.rpartition(".")[2]) in (*DELAY_NAMES, *FREQUENCY_NAMES[:2])


def ports_in(name: str) -> tuple[int, int] | None:
    """The ports of an S-parameter: "Trc1_S21" is (2, 1), what port 2 hears of port 1."""
    found = re.search(r"\bs ([1-9]) ?([1-9])\b", " ".join(words_of(name)))
    return (int(found[1]), int(found[2])) if found else None


def is_quantity(name: str) -> bool:
    """Whether the name gives a unit or half of a complex number, and nothing else: "gain_db", "re"."""
    words = words_of(name)
    return any(word in _MARKS for word in words) and all(word in (*_MARKS, *_NEUTRAL) for word in words)


def is_loss(name: str) -> bool:
    """Whether the name is that of a loss, the inverse of a gain: "sd_loss_db", "PL_sd"."""
    return any(word in ("loss", "pathloss", "pl", "attenuation", "atten") for word in words_of(name))


def is_gain(name: str) -> bool:
    """Whether the name says that more is better, or has no word that could say otherwise."""
    words = {word for word in words_of(name) if not word.isdigit()}
    is_said = words & {"gain", "gains", "snr", "snrs", "sinr", "cnr", "power", "powers", "rssi"}
    return bool(is_said or ports_in(name) or words <= {*_UNDERSTOOD, "value", "values", "data"})


def power_unit(name: str) -> str | None:
    """The key of WATTS that a name gives: "Rx power (mW)", "PdBm"."""
    found = re.search(r"(db[mw]|(?<![a-z])[muμn]w|(?<=[ _(\[])w)(?![a-z])", _plain(name).lower())
    return found[0] if found else None


def is_delay(name: str) -> bool:
    """Whether it is called so, or is any time but a snapshot's: "tau", "Time of arrival (s)"."""
    is_time = re.search(rf"[ _(\[]({'|'.join(SECONDS)})[)\]]?$", _plain(name).lower())
    return bare_name(name) in DELAY_NAMES or bool(is_time and index_name(name) not in SNAPSHOT_NAMES)


def is_noise(name: str) -> bool:
    """Whether the name is one that people give to a noise power."""
    return bool(re.fullmatch(r"noise\w*|n0|nvar|sigma(2|squared)", "".join(words_of(name))))


def _plain(name: str) -> str:
    return unicodedata.normalize("NFKC", name[:200].replace("²", "^2"))


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """The words and numbers of a name, in lower case: "hSD_dB" has h, sd and db."""
    text = re.sub(r"(\^|\*\*|(?<=\|)|(?<=abs))2", " squared ", _plain(name))
    text = re.sub(r"\|([^|]*)\|", r" abs \1 ", text)
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", text).lower()
    text = " ".join(re.findall(r"[^\W\d_]+|\d+", text))
    words: list[str] = []
    for word in _SPELLED_OUT.sub(lambda match: match[1][0] + match[2][0], text).split():
        glued = _GLUED.fullmatch(word)
        words += filter(None, glued.groups()) if glued else [word]
    return tuple(words)
