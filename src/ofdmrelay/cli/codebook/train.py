"""`ofdmrelay codebook train`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ofdmrelay.cli.channel_options import ChannelSource
from ofdmrelay.cli.codebook.common import (
    Design,
    book_caveat,
    book_facts,
    book_json,
    check_book_name,
    counted,
    draw_book,
    selection_facts,
    selection_json,
)
from ofdmrelay.cli.options import BudgetOptions, Json, Plot, Workers, with_option_groups
from ofdmrelay.cli.output import note, print_facts, print_json
from ofdmrelay.cli.saving import check_outputs
from ofdmrelay.cli.units import Overhead, with_units, wording_for

if TYPE_CHECKING:
    from ofdmrelay.feedback import Codebook
    from ofdmrelay.feedback.settings import TrainingSettings
    from ofdmrelay.model import Channel

_CQI_BITS = 4


@with_option_groups
def train(
    *,
    budget: BudgetOptions,
    bits: Annotated[int, typer.Option(metavar="B", help="Bits in an index, 0 to 12.")],
    out: Annotated[Path, typer.Option(metavar="BOOK", help="Save the codebook here, as JSON.")],
    design: Design,
    subbands: Annotated[
        int, typer.Option(metavar="K", help="Parts of the band, each with its own index of B bits.")
    ] = 1,
    delay: Annotated[
        int, typer.Option(metavar="D", help="For goodput: train and judge for feedback D snapshots late.")
    ] = 0,
    scoring: Annotated[
        str, typer.Option(metavar="NAME", help="physical, or paper for its eq. (23), which overstates rates.")
    ] = "physical",
    overhead: Overhead = 0.0,
    workers: Workers = None,
    json: Json = False,
    plot: Plot = None,
    source: ChannelSource,
) -> None:
    """Train a codebook, and judge it on snapshots that it has not seen.

    The last fifth of the snapshots is held out. With --held-out 0, all of them train. For what a link
    delivers, give --objective goodput: each codeword then also says how fast to send.

    \b
    Example:
      ofdmrelay codebook train gains.csv --snr-db 0 --bits 4 --out book.json \\
          --objective goodput --forwarding block
    """
    from ofdmrelay.feedback.evaluation.selection import Selection
    from ofdmrelay.feedback.evaluation.shares import check_held_out, split_for_training
    from ofdmrelay.feedback.training.train import train as train_with
    from ofdmrelay.support.threads import running

    budget.resolve()
    settings = design.settings(source, out, plot, bits=bits, subbands=subbands, scoring=scoring, delay=delay)
    check_held_out(design.held_out, optional=True)
    check_outputs(out, plot, source)
    check_book_name(out)
    channel = source.read()
    wording = wording_for(channel, overhead)
    training, test = split_for_training(channel, design.held_out, bits)
    with running(workers, progress=True):
        book = train_with(training, budget.resolve(channel), settings)
        book.save(out)
        note(f"Wrote {out}")
        judged = rival = cqi = None
        if test is not None:
            late = channel[len(training) - delay :]  # the first feedback is of the last training snapshots
            judged = Selection.of(book, late, compare=True, delay=delay)
            if book.rates is not None and settings.method != "rate-only":
                rival = _late_goodput(replace(settings, method="rate-only"), book, training, late)[1]
            cqi = _cqi_goodput(book, training, late, settings)
    draw_book(book, book.training and book.training.usage, plot, wording)
    if json:
        rivals = {"rate_only_goodput": rival, "cqi_goodput": cqi and cqi[0]}
        held_out = judged and selection_json(judged) | rivals
        print_json(with_units(book_json(book) | {"held_out": held_out}, wording))
        return
    facts = book_facts(book, wording)
    if judged is not None:
        lateness = f", with feedback {counted(delay, 'snapshot')} late" if delay else ""
        facts["held out"] = f"the last {counted(judged.channel.snapshots, 'snapshot')}{lateness}"
        facts |= {f"held-out {name}": text for name, text in selection_facts(judged, wording).items()}
    if rival is not None:
        facts["rival's goodput"] = (
            f"{wording.rate(rival)} with one fixed allocation, where all bits name the rate"
        )
    if cqi is not None and judged is not None and judged.goodput is not None:
        gain = (
            f"; this codebook delivers {100 * (judged.goodput.mean() / cqi[0] - 1):+z.1f} %" if cqi[0] else ""
        )
        facts["the standard's CQI"] = f"{wording.rate(cqi[0])} with {cqi[1]}{gain}"
    print_facts(facts | book_caveat(book))


def _late_goodput(
    settings: "TrainingSettings", book: "Codebook", training: "Channel", test: "Channel"
) -> Any:
    """Another codebook for the same budget, and its mean goodput on `test`."""
    from ofdmrelay.feedback.training.train import train
    from ofdmrelay.link import link_goodput

    other = train(training, book.budget, settings)
    return other, float(link_goodput(test, other, delay=settings.delay).mean())


def _cqi_goodput(
    book: "Codebook", training: "Channel", test: "Channel", settings: "TrainingSettings"
) -> tuple[float, str] | None:
    """Beside a codebook with an MCS table: the held-out mean of the standard's feedback, and its name."""
    from ofdmrelay.model.mcs import find_table

    if book.mcs is None or len(training) - settings.delay < 2**_CQI_BITS:
        return None
    table = find_table("cqi2" if book.mcs.bits_per_symbol.max() == 8 else "cqi1")
    settings = replace(
        settings, bits=_CQI_BITS, method="rate-only", forwarding="block", mcs=table, subbands=1
    )
    cqi, goodput = _late_goodput(settings, book, training, test)
    block = "relayed" if cqi.codewords.relayed.any() else "direct"
    return goodput, f"{_CQI_BITS} bits of {table.name}, flat power and one {block} block"
