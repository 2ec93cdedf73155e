"""The record of a training."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Training:
    """How a codebook was trained. Rates are in bit/s/Hz, summed over subcarriers.

    Attributes:
        method, seed, draws: The settings, and the number of training snapshots.
        rate: The mean rate on the training snapshots, at the start and after each step. It never falls. For
            a codebook that names its rates it is the goodput, and "refined" starts from that of "rate-only".
            For outage it is the target times the share of snapshots that reach it, with the edge smoothed.
        distortion: For "lloyd", the mean optimal rate less `rate`; with subbands, that of each subband
            on its own. None for the other methods, and for goodput.
        stop_reason: "converged" or "step limit" for "lloyd"; "schedule finished" for the others.
        usage: The fraction of the indices sent on the training snapshots that name each codeword.
        delay: The delay of the feedback that it was trained for, in snapshots.
        subcarrier_spacing, per_watt: Those of the training snapshots. With `per_watt`, powers are in watts.
    """

    method: str
    seed: int
    draws: int
    rate: tuple[float, ...]
    distortion: tuple[float, ...] | None
    stop_reason: str
    usage: tuple[float, ...]
    delay: int = 0
    subcarrier_spacing: float | None = None
    per_watt: bool = False
