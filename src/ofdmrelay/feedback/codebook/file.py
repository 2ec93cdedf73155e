"""The codebook's file.

Version 1 has only pairs. Version 2 adds the forwarding and what codewords name, and version 3 the target,
the time split, the mask and the margin of an MCS table.
"""

import dataclasses
import math
from typing import Any

from ofdmrelay.feedback.checks import checked_named
from ofdmrelay.feedback.codebook.history import Training
from ofdmrelay.feedback.documents import entry, save_document
from ofdmrelay.model import Allocation
from ofdmrelay.model.allocation import FIELDS
from ofdmrelay.model.budget import budget_from
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.mcs import McsTable, table_record
from ofdmrelay.model.phases import EQUAL_SHARE, LONGEST, SHORTEST
from ofdmrelay.model.units import check_units
from ofdmrelay.support.atomic import PathLike
from ofdmrelay.support.checks import choice, number, whole
from ofdmrelay.support.errors import InputError

_NAMED = "rates", "mcs_index", "thresholds"


def save_codebook(book: Any, path: PathLike) -> None:
    """Write a Codebook."""
    settings = {
        "subcarriers": book.subcarriers,
        "bits": book.bits,
        "protocol": book.protocol,
        "forwarding": book.forwarding,
        "time_split": book.time_split,
        "budget": book.budget.record(),
        "target_rate": book.target_rate,
        "scoring": book.scoring,
        "training": None if book.training is None else dataclasses.asdict(book.training),
    }
    if book.subbands > 1:
        settings |= {"subbands": book.subbands, "subband_of": book.subband_of.tolist()}
    columns = {name: getattr(book.codewords, name) for name in FIELDS}
    columns |= {name: getattr(book, name) for name in _NAMED if getattr(book, name) is not None}
    if book.mcs is not None:
        settings["mcs"] = table_record(book.mcs)
    words = ({name: array[index].tolist() for name, array in columns.items()} for index in range(len(book)))
    save_document(path, "codebook", settings, "codewords", words)


def parse_codebook(build: Any, document: dict[str, Any]) -> Any:
    """The Codebook that `build`, its class, makes of a file's content."""
    forwarding = (
        _get(document, "forwarding") if document["version"] > 1 else document.get("forwarding", "pair")
    )
    choice("forwarding", forwarding, FORWARDINGS)
    subcarriers = whole("subcarriers", _get(document, "subcarriers"), 1)
    listed = _get(document, "codewords", list)
    split = number("time_split", document.get("time_split", EQUAL_SHARE), SHORTEST, LONGEST)
    words = [_word(word, index, subcarriers, forwarding, split) for index, word in enumerate(listed)]
    mcs = None if document.get("mcs") is None else _table(document["mcs"])
    book = build(
        words,
        budget_from(_get(document, "budget", dict)),
        _get(document, "protocol", str),
        mcs=mcs,
        **{name: _named(name, listed, words, None if name == "rates" else mcs) for name in _NAMED},
        target_rate=document.get("target_rate"),
        subband_of=document.get("subband_of"),
        scoring=_get(document, "scoring", str),
        training=None if document.get("training") is None else _training(document["training"]),
    )
    if whole("bits", _get(document, "bits")) != book.bits:
        raise InputError(f"bits is {document['bits']}, but there are {len(book)} codewords")
    if whole("subbands", document.get("subbands", 1)) != book.subbands:
        raise InputError(f"subbands is {document.get('subbands', 1)}, but subband_of has {book.subbands}")
    return book


def _get(entries: Any, key: str, kind: type = object, place: str = "the codebook") -> Any:
    return entry(entries, key, kind, place)


def _table(entries: Any) -> McsTable:
    kinds = {"bits_per_symbol": list, "code_rate": list, "index": list, "name": str}
    columns = {key: _get(entries, key, kind, "the MCS table") for key, kind in kinds.items()}
    return McsTable(**columns, margin_db=entries.get("margin_db", 0.0))


def _named(name: str, listed: list[Any], words: list[Allocation], mcs: McsTable | None) -> list[Any] | None:
    if not any(name in entries for entries in listed):
        return None
    given = (_get(entries, name, list, f"codeword {index}") for index, entries in enumerate(listed))
    return [checked_named(f"{name} of codeword {k}", row, 1, words[k], mcs)[0] for k, row in enumerate(given)]


def _word(entries: Any, index: int, subcarriers: int, forwarding: str, time_split: float) -> Allocation:
    lists = [_get(entries, name, list, f"codeword {index}") for name in FIELDS]
    try:
        word = Allocation(
            **dict(zip(FIELDS, lists, strict=True)), forwarding=forwarding, time_split=time_split
        )
    except InputError as error:
        raise InputError(f"codeword {index}: {error}") from None
    if word.pairing.shape != (subcarriers,):
        raise InputError(f"codeword {index} has shape {word.pairing.shape}, but subcarriers is {subcarriers}")
    return word


def _training(entries: Any) -> Training:
    def get(key: str, kind: type = object) -> Any:
        return _get(entries, key, kind, "the training record")

    def numbers(key: str, low: float = -math.inf, high: float = math.inf) -> tuple[float, ...]:
        if not get(key, list):
            raise InputError(f"the training {key} is an empty list")
        return tuple(number(f"the training {key}", value, low, high) for value in get(key))

    return Training(
        method=get("method", str),
        seed=whole("the training seed", get("seed")),
        draws=whole("the number of training draws", get("draws"), 1),
        rate=numbers("rate", 0),
        distortion=None if get("distortion") is None else numbers("distortion"),
        stop_reason=get("stop_reason", str),
        usage=numbers("usage", 0, 1),
        delay=whole("the training delay", entries.get("delay", 0)),
        **check_units(entries.get("subcarrier_spacing"), entries.get("per_watt", False))._asdict(),
    )
