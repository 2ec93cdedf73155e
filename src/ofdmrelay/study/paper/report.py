"""The claims as claims.csv and as part of report.html."""

from collections import Counter

from ofdmrelay.model.wording import RATE_ASSUMES
from ofdmrelay.study.columns import Row
from ofdmrelay.study.paper.sentences import name_place
from ofdmrelay.study.paper.verdicts import SCORINGS, TRAININGS, Claim, Judged, rate_lost
from ofdmrelay.study.report.markup import Html, folded, table, tag

CLAIM_COLUMNS = ("claim", "verdict", "perfect_knowledge", "finding", "rule", *SCORINGS, "remark")

WAYS = (
    "As the paper scores it: by its eq. (23), which splits a pair's power anew for gains that the "
    "senders do not know.",
    f"Physically: by the codeword's own powers. Both rates assume that {RATE_ASSUMES}.",
    "By goodput: each codeword also names a rate for each stream, and a stream that cannot carry it is lost.",
)
_METHOD = (
    "The paper's scheme is Algorithm 2 with 2 bits, unless the claim is about the bits. It starts from "
    f"random codewords, so each point averages {TRAININGS} trainings, and each interval covers their spread. "
    "A case is reversed where the opposite of the claim is clearly true. The thresholds are not the paper's."
)


def claim_rows(claims: list[Claim]) -> list[Row]:
    """The rows of claims.csv. `verdict` and `finding` are the physical ones."""
    rows = []
    for claim in claims:
        physical, perfect = claim.judged.get("physically"), claim.judged.get("with_optimum")
        main = physical or claim.judged["with_optimum"]
        sentences = [claim.judged[name].sentence if name in claim.judged else "" for name in SCORINGS]
        second = perfect.verdict if physical and perfect else ""
        cells = (claim.statement, main.verdict, second, main.sentence, claim.rule, *sentences, claim.remark)
        rows.append(dict(zip(CLAIM_COLUMNS, cells, strict=True)))
    return rows


def claims_section(claims: list[Claim]) -> list[Html]:
    """For each claim its threshold, its verdicts side by side, and its cases."""
    parts = [tag("h2", "The paper's claims", id="claims"), tag("ul", *(tag("li", way) for way in WAYS))]
    parts.append(tag("p", _METHOD))
    for claim in claims:
        titles, judged = [SCORINGS[name].title for name in claim.judged], list(claim.judged.values())
        verdicts = [tag("div", own.sentence, class_=own.verdict.replace(" ", "-")) for own in judged]
        cases = [
            [name_place(checks[0].place), *(f"{check.measured}: {check.outcome}" for check in checks)]
            for checks in zip(*(own.checks for own in judged), strict=True)
        ]
        parts += [tag("h3", claim.statement), tag("p", f"Our threshold. {claim.rule}", class_="rule")]
        parts += [
            tag("div", table(titles, [verdicts]), class_="verdicts"),
            *[tag("p", claim.remark)] * bool(claim.remark),
        ]
        parts.append(folded("The cases", table(["case", *titles], [["all", *map(_counts, judged)], *cases])))
    return parts


def _counts(judged: Judged) -> str:
    return ", ".join(f"{outcome}: {n}" for outcome, n in Counter(c.outcome for c in judged.checks).items())


def algorithm_1_table(rows: list[Row]) -> Html:
    """Its convergence, its repairs, and its loss against the optimum."""
    cells = [
        [
            *(row["scheme"], str(row["subcarriers"])),
            *(
                f"{row['share_converged']:.1%}",
                f"{row['share_repaired']:.1%}",
                f"{rate_lost(rows, row):z.3%}",
            ),
        ]
        for row in rows
        if row["method"] != "optimal"
    ]
    return table(["scheme", "N", "converged", "repaired", "rate lost"], cells, numbers=True)
