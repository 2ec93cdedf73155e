"""Claims about the dual method."""

from ofdmrelay.study.paper.verdicts import Check, Claim, Studies, counted, pick, points, rate_lost, values


def _concavity(studies: Studies) -> Claim:
    checks, found = [], []
    for size, (low, high) in {2: (0.004, 0.016), 4: (0.001, 0.004), 8: (0.0, 0.001)}.items():
        rows = pick(studies["concavity"], subcarriers=size, protocol="selective")
        shares = {row["snr_db"]: row["share_with_gap"] for row in rows}
        checks += [
            Check(f"N = {size}", f"SNR {snr:g} dB", f"{share:.2%}", low <= share <= high)
            for snr, share in shares.items()
        ]
        found.append(f"{min(shares.values()):.2%} to {max(shares.values()):.2%} at N = {size}")
    return counted(
        "The rate is not concave in the power on 0.8% of channels at N = 2, on 0.2% at N = 4, and on "
        "almost none at N = 8",
        "Selective protocol, at each SNR: the share of draws whose duality gap is above 1e-5 is within a "
        "factor of 2 of the paper's, and at N = 8 is 0.1% at most. Over all powers together the share can "
        "only be larger.",
        checks,
        f"At one power, depending on the SNR, it is {', '.join(found)}.",
    )


def _duality_gap(studies: Studies) -> Claim:
    rows = studies["gap"]
    worst = {
        size: max(row["duality_gap"] for row in pick(rows, subcarriers=size))
        for size in (2, 16, values(rows, "subcarriers")[-1])
    }
    checks = [
        Check(
            f"{row['budget']} budget",
            f"{place}, {row['protocol']}",
            f"{row['duality_gap']:.1e}",
            row["duality_gap"] < 1e-4,
        )
        for place, own in points([row for row in rows if row["subcarriers"] >= 16])
        for row in own
    ]
    return Claim(
        "The duality gap is nearly zero at large N",
        "From N = 16 on, the mean relative gap is under 1e-4.",
        checks,
        f"The mean gap is at most {', '.join(f'{gap:.1e} at N = {n}' for n, gap in worst.items())}.",
    )


def _algorithm_1(studies: Studies) -> Claim:
    rows = pick(studies["algorithm1"], method="subgradient")
    lost = [rate_lost(studies["algorithm1"], row) for row in rows]
    checks = [
        Check(
            f"{row['budget']} budget",
            f"N = {row['subcarriers']}, {row['protocol']}",
            f"{loss:.3%}",
            loss <= 0.001,
        )
        for row, loss in zip(rows, lost, strict=True)
    ]
    repaired = [row["share_repaired"] for row in rows]
    return counted(
        "Algorithm 1 finds the optimum",
        "After repair and water-filling, it loses at most 0.1% of the mean optimal rate.",
        checks,
        f"It loses up to {max(lost):.1%}, and its pairing needs repair on "
        f"{min(repaired):.0%} to {max(repaired):.0%} of draws.",
    )


JUDGES = (_concavity, _duality_gap, _algorithm_1)
