"""What a study does for a network, before and after it scores a single link."""

from typing import Any

from ofdmrelay.feedback.network import served_links
from ofdmrelay.model import Channel
from ofdmrelay.model.network import Network, jain_index
from ofdmrelay.solver import allocate
from ofdmrelay.study.metrics import Trial
from ofdmrelay.study.spec.settings import Settings
from ofdmrelay.support.arrays import Floats


def training_link(draws: Channel | Network, settings: Settings) -> Channel:
    """The draws for a scheme to learn from."""
    if isinstance(draws, Channel):
        return draws
    return served_links(draws, settings.limits, settings.weights, **_problem(settings))


def shared_trial(network: Network, settings: Settings) -> Trial:
    """The optimum with shared subcarriers."""
    solution: Any = allocate(network, settings.limits, weights=settings.weights, **_problem(settings))
    total = solution.user_rates.sum(axis=1)
    facts = {"rate": total, "goodput": total, "share_proved": solution.status == "optimal"}
    return Trial(
        settings, network, solution.allocation, facts | user_facts(solution.user_rates, solution.rate)
    )


def user_facts(user_rates: Floats, weighted: Floats) -> dict[str, Any]:
    """The results that need several users."""
    has_several = user_rates.shape[1] > 1
    return {"weighted_rate": weighted, "jain_index": jain_index(user_rates)} if has_several else {}


def _problem(settings: Settings) -> dict[str, Any]:
    return {"protocol": settings.protocol, "forwarding": settings.forwarding}
