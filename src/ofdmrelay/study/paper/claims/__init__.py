"""The paper's claims. Each is judged from the rows of the shipped studies, by a rule that it states."""

from ofdmrelay.study.paper.claims import feedback, relaying, solving
from ofdmrelay.study.paper.verdicts import Claim, Studies


def judge_claims(studies: Studies) -> list[Claim]:
    """All claims, in the order of the report."""
    return [judge(studies) for judge in (*feedback.JUDGES, *relaying.JUDGES, *solving.JUDGES)]
