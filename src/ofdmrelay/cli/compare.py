"""`ofdmrelay compare`."""

from typing import TYPE_CHECKING, Any

import typer

from ofdmrelay.cli.allocate import Protocol
from ofdmrelay.cli.channel_options import ChannelSource
from ofdmrelay.cli.options import BudgetOptions, Json, Plot, Workers, with_option_groups
from ofdmrelay.cli.output import print_facts, print_json, print_table
from ofdmrelay.cli.saving import check_outputs, save_plot
from ofdmrelay.cli.units import Overhead, print_link_figures, with_units, wording_for
from ofdmrelay.support.checks import choice

if TYPE_CHECKING:
    from ofdmrelay.model import Budget, Channel
    from ofdmrelay.model.wording import Wording
    from ofdmrelay.solver.comparison import Contender

_WORTHWHILE = 0.01  # a relay "pays" on a snapshot if it adds more than this share


def register(app: typer.Typer) -> None:
    """Add this module's commands to `app`."""
    app.command("compare")(_compare)


@with_option_groups
def _compare(
    *,
    budget: BudgetOptions,
    protocol: Protocol = "enhanced",
    overhead: Overhead = 0.0,
    workers: Workers = None,
    json: Json = False,
    plot: Plot = None,
    source: ChannelSource,
) -> None:
    """See whether a relay pays: no relay, amplify, pair, block and the capacity bound.

    Each gets its best powers for each snapshot, with full knowledge of the channel.

    \b
    Example:
      ofdmrelay compare gains.csv --snr-db 0 --plot compare.png
    """
    from ofdmrelay.model.protocols import PROTOCOLS
    from ofdmrelay.solver.comparison import compare

    budget.resolve()
    choice("--protocol", protocol, PROTOCOLS)
    check_outputs(None, plot, source)
    channel = source.read()
    limits, wording = budget.resolve(channel), wording_for(channel, overhead)
    contenders = compare(channel, limits, protocol, workers, progress=True)
    if plot is not None:
        from ofdmrelay.plots.comparison import comparison_figure

        title = f"Full channel knowledge, {protocol} protocol; budget: {limits.describe(wording.power)}"
        save_plot(comparison_figure(contenders, wording, title, channel.subcarriers), plot)
    if json:
        setting = {"protocol": protocol, "budget": limits}
        sizes = {"snapshots": channel.snapshots, "subcarriers": channel.subcarriers}
        results = {name: _as_json(contender) for name, contender in contenders.items()}
        print_json(with_units(setting | sizes | {"results": results}, wording))
        return
    _print_contenders(contenders, wording)
    print()
    print_link_figures(
        {
            contender.label: contender.link_figures
            for contender in contenders.values()
            if contender.link_figures
        }
    )
    print_facts(_facts(contenders, channel, limits, protocol, wording))


def _as_json(contender: "Contender") -> dict[str, Any]:
    fields = {
        name: value for name, value in contender._asdict().items() if name not in ("label", "link_figures")
    }
    figures = {f"mean_{name}": value for name, value in (contender.link_figures or {}).items()}
    return {"mean_rate": contender.rate.mean(), **fields, **figures}


def _print_contenders(contenders: "dict[str, Contender]", wording: "Wording") -> None:
    from ofdmrelay.model.forwarding import FORWARDINGS

    direct, bound = contenders["direct"].rate, contenders["capacity-bound"].rate.mean()
    is_batch = len(direct) > 1
    rows = []
    for name, contender in contenders.items():
        mean, relays = contender.rate.mean(), name in FORWARDINGS
        gain = f"{100 * (mean / direct.mean() - 1):+z.1f} %" if direct.mean() > 0 else "-"
        pays = f"{(contender.rate > direct * (1 + _WORTHWHILE)).sum()} of {len(direct)}" if relays else ""
        rows.append(
            [
                contender.label,
                f"{mean:#.5g}",
                *wording.mbit_cell(mean),
                "" if name == "direct" else gain,
                f"{100 * mean / bound:.1f} %" if bound > 0 else "-",
                *[pays] * is_batch,
                _proof(contender) if relays else "",
            ]
        )
    header = [
        "",
        "mean rate" if is_batch else "rate",
        *wording.mbit_header(),
        "over no relay",
        "of the bound",
    ]
    print_table([*header, *["pays on"] * is_batch, "best of its kind"], rows, text_columns=1)


def _proof(contender: "Contender") -> str:
    assert contender.status is not None
    assert contender.upper_bound is not None
    if (contender.status == "optimal").all():
        return "proved"
    return f"within {max(100 * (1 - contender.rate.sum() / contender.upper_bound.sum()), 0.001):.2g} %"


def _facts(
    contenders: "dict[str, Contender]",
    channel: "Channel",
    budget: "Budget",
    protocol: str,
    wording: "Wording",
) -> dict[str, str]:
    from ofdmrelay.model.forwarding import FORWARDINGS
    from ofdmrelay.model.protocols import PROTOCOLS
    from ofdmrelay.model.wording import RATE_UNIT

    phases = (
        "over both phases"
        if PROTOCOLS[protocol].sends_new_data
        else "in phase 1 only, as this protocol demands"
    )
    whose = "the whole budget" if len(budget.accounts) == 1 else "its own budget, not the relay's,"
    facts = {
        "protocol": protocol,
        "budget": wording.budget(budget, channel.subcarriers),
        **wording.band_facts(channel.subcarriers),
        "rates": f"{RATE_UNIT}, with ideal codes and full knowledge of the channel",
        "no relay": f"the source uses {whose} {phases}",
        **{name: FORWARDINGS[name].description for name in contenders if name in FORWARDINGS},
        "cut-set bound": "no half-duplex relay with two equal phases can pass it",
    }
    if channel.snapshots > 1:
        facts["pays on"] = f"the snapshots where it beats no relay by more than {100 * _WORTHWHILE:g} %"
    return facts
