"""Running the schemes of one task on its draws. This is all that runs on a worker."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ofdmrelay.feedback.network import serve
from ofdmrelay.feedback.perfect_csi import Solved
from ofdmrelay.feedback.scheme import Decision, Scheme, decide
from ofdmrelay.link import simulate_link
from ofdmrelay.link.harq import acknowledgement_bits, block_figures
from ofdmrelay.link.retransmission import Feedback, Log, transmit
from ofdmrelay.model import Allocation, Channel
from ofdmrelay.model.allocation import concatenate
from ofdmrelay.model.delivery import Delivery
from ofdmrelay.model.link_figures import link_figures
from ofdmrelay.model.network import Network
from ofdmrelay.solver import capacity_bound
from ofdmrelay.study.axes import POWER_AXES
from ofdmrelay.study.columns import Row
from ofdmrelay.study.metrics import Trial
from ofdmrelay.study.running.draws import Draws, draw_tests, draw_training, joined
from ofdmrelay.study.running.network import shared_trial, training_link, user_facts
from ofdmrelay.study.running.summary import summarise
from ofdmrelay.study.spec.plan import Case
from ofdmrelay.study.spec.settings import Settings
from ofdmrelay.support.arrays import Bools
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.threads import running


class _Made(NamedTuple):
    """A scheme that is ready to decide, and the draws that it learnt from."""

    scheme: Scheme
    training: Any


def measure_cases(cases: list[Case], measured: Channel | Network | None, workers: int) -> Iterator[Row]:
    """The result of each case. All have the same draws, protocol and budget."""
    tests = draw_tests(cases[0].settings, measured, max(case.settings.delay or 0 for case in cases))
    last = ""
    for case in cases:
        settings = case.settings
        try:
            with running(workers, progress=False):
                if last != (last := case.shared_training):
                    made = list(make_schemes(case, measured))
                row = summarise(try_schemes(made, case, tests), case, tests.is_series)
        except InputError as error:
            power = ", ".join(POWER_AXES[key].describe(value) for key, value in settings.power.items())
            raise InputError(f"scheme {case.name!r} at {power}: {error}") from error
        yield row


def effort(settings: Settings) -> float:
    """A rough guess of the work in microseconds. It orders the tasks and tells the time left."""
    size, training = settings.subcarriers, (settings.training_draws or 0) * (settings.trainings or 1)
    solving = size**1.3 * (0.4 if settings.budget == "sum" else 4)
    symbols = 0 if settings.link is None else size * settings.link["symbols"] / 20
    links = settings.channel.get("relays", 1) * settings.channel.get("users", 1)
    solving = 50_000 if settings.selection == "subcarrier" else solving * links
    return float(settings.draws * (solving + symbols) + training * (size + 12) * (2 + (settings.bits or 0)))


def make_schemes(case: Case, measured: Channel | Network | None) -> Iterator[_Made]:
    """The scheme from each training, or once if it has none; nothing for the bound."""
    if case.method is None:
        return
    for turn in range(min(case.settings.trainings or 1, case.settings.draws)):
        training = None
        if case.settings.trainings:
            training = training_link(draw_training(case.settings, measured, turn), case.settings)
        own = case.training  # the drops of a training take turns, so a delay spans that many more snapshots
        seeded = replace(own, seed=own.seed + turn, delay=own.delay * case.settings.drops)
        yield _Made(case.method.make(training, case.settings.limits, seeded), training)


def try_schemes(made: list[_Made], case: Case, tests: Draws) -> Trial:
    """Several trainings each serve an equal run of the draws."""
    settings, present = case.settings, tests.present
    if case.name_rates is not None:
        made = [one._replace(scheme=case.name_rates(*one)) for one in made]
    if isinstance(present, Network) and settings.selection == "subcarrier":
        return shared_trial(present, settings)
    if not made:
        assert isinstance(present, Channel)
        bound = capacity_bound(present, settings.limits, time_split=case.training.time_split)
        return Trial(settings, present, None, {"rate": bound, "goodput": bound})
    known, runs = tests.known(settings), np.array_split(np.arange(len(present)), len(made))
    spans = (slice(run[0], run[-1] + 1) for run in runs)
    drops = np.cumsum([0, *map(len, np.array_split(np.arange(len(present)), settings.drops))])[:-1]
    opens_a_drop = np.isin(np.arange(len(present)), drops)
    allocations, links, found, sent = zip(
        *(
            _score(one, case, known[span], present[span], opens_a_drop[span], settings.seed + turn)
            for turn, (one, span) in enumerate(zip(made, spans, strict=True))
        ),
        strict=True,
    )
    allocation = allocations[0] if len(made) == 1 else concatenate(allocations)
    facts = {
        name: np.concatenate([own[name] for own in found]) if np.ndim(first) else first
        for name, first in found[0].items()
    }
    if isinstance(present, Network):
        present = joined(links)
        facts |= user_facts(facts.pop("user_rates"), facts.pop("weighted"))
    if harq := settings.harq:
        log = Log(*map(np.concatenate, zip(*sent, strict=True)))
        runs_of_blocks = settings.drops if settings.drops > 1 else None
        facts |= block_figures(log, harq, runs_of_blocks)
        if facts["feedback_bits"] is not None:
            facts["feedback_bits"] += acknowledgement_bits(log, harq)
    deliveries = [Delivery(one.rates, one.bler) for one in sent if one is not None]
    facts |= link_figures(allocation, present, mean=True)
    link = settings.link and simulate_link(present, allocation, seed=settings.seed, **settings.link)
    return Trial(settings, present, allocation, facts, link or None, deliveries)


def _score(
    made: _Made, case: Case, known: Any, present: Any, opens_a_drop: Bools, seed: int
) -> tuple[Allocation, Channel, dict[str, Any], Delivery | Log | None]:
    """The allocation for each draw, the link that it is used on, the facts of a Trial, and what is sent."""
    settings, served, link = case.settings, None, present
    if isinstance(known, Channel):
        decision = decide(made.scheme, known, settings.index_error_rate or 0.0, seed)
    else:
        served = serve(made.scheme, known, settings.weights, settings.index_error_rate or 0.0, seed)
        decision, link = served.decision, served.link(present)
    facts, feedback = _link_facts(made, case, decision, link)
    sent: Delivery | Log | None = None
    if harq := settings.harq:
        feedback = replace(feedback, served=served, network=None if served is None else present)
        starts = np.union1d(0, np.flatnonzero(opens_a_drop))
        sent = transmit(harq, feedback, settings.delay or 0, seed, starts)
        served = served and served._replace(user=sent.user)
    elif (named := feedback.named_of(decision)) is not None:
        sent = Delivery.of(decision.for_each_draw(), link, named, feedback.mcs)
    if sent is not None:
        facts["goodput"] = Delivery(sent.rates, sent.bler).goodput
    if served is not None:
        facts["feedback_bits"] = served.feedback_bits(facts["feedback_bits"])
        facts["user_rates"] = served.by_user(facts.get("goodput", facts["rate"]))
        facts["weighted"] = facts["user_rates"] @ served.weights
    return decision.for_each_draw(), link, facts, sent


def _link_facts(
    made: _Made, case: Case, decision: Decision, present: Channel
) -> tuple[dict[str, Any], Feedback]:
    """The facts but for the goodput, and how the rates are named."""
    settings = case.settings
    facts = made.scheme._facts(decision, decision.known)
    if settings.delay or settings.index_error_rate or settings.estimation_error_db is not None:
        facts["rate"] = decision.rate(present)
    assert case.method is not None
    mcs = None if "mcs" in case.method.options else case.training.mcs  # a table that the scheme does not know
    goal, is_perfect = case.training.goal, facts["feedback_bits"] is None
    keeps_its_rates = mcs is None and not (goal.names_rates and isinstance(made.scheme, Solved))
    if keeps_its_rates and decision.named is not None:
        return facts, Feedback(decision, present, made.scheme._mcs)
    named_of = partial(goal.named_for, mcs=mcs, perfect_csi=is_perfect, training=made.training)
    return facts, Feedback(decision, present, mcs, named_of)
