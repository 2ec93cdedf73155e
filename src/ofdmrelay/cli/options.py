"""Options that several commands share, so that each has one name and one meaning."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ofdmrelay.support.errors import InputError

if TYPE_CHECKING:
    from ofdmrelay.model import Budget

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the table.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Save a plot: .png, .pdf or .svg.")]
SolutionOut = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Save the allocations: .csv, .npz, .json or .mat.")
]
Seed = Annotated[int, typer.Option(metavar="S", help="Seed of the random numbers.")]
Workers = Annotated[
    int | None,
    typer.Option(metavar="K", help="Cores to use; the result does not depend on it.  [default: all]"),
]


@dataclass(frozen=True)
class BudgetOptions:
    """The three ways to give a budget."""

    power: Annotated[
        float | None, typer.Option(metavar="P", help="Budget for source and relay together.")
    ] = None
    snr_db: Annotated[
        float | None, typer.Option(metavar="S", help="The same budget as an SNR: 10 log10(P / N).")
    ] = None
    source_power: Annotated[
        float | None, typer.Option(metavar="P", help="Budget for the source alone; needs --relay-power.")
    ] = None
    relay_power: Annotated[
        float | None, typer.Option(metavar="P", help="Budget for the relay alone; needs --source-power.")
    ] = None

    def given(self) -> list[str]:
        """The flags that the user typed."""
        values = dataclasses.asdict(self)
        return [f"--{name.replace('_', '-')}" for name, value in values.items() if value is not None]

    def resolve(self, subcarriers: int = 1) -> "Budget":
        """The budget for this many subcarriers. Call it bare to check the flags before a long read."""
        from ofdmrelay.model import IndividualPower, SumPower

        given = self.given()
        if self.power is not None and len(given) == 1:
            return SumPower(self.power)
        if self.snr_db is not None and len(given) == 1:
            return SumPower.from_snr_db(self.snr_db, subcarriers)
        if self.source_power is not None and self.relay_power is not None and len(given) == 2:
            return IndividualPower(self.source_power, self.relay_power)
        found = f"found {' and '.join(given)}" if given else "found none"
        raise InputError(
            f"give one budget: --power P, --snr-db S, or --source-power P with --relay-power P; {found}"
        )


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a dataclass, such as BudgetOptions, whose fields Typer sees as options."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            flat += inspect.signature(parameter.annotation).parameters.values()
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def run(**values: Any) -> None:
        built = {
            name: group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        command(**built, **values)

    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in flat]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run
