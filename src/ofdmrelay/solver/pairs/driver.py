"""From a batch to the workspace of the pair solver's kernels."""

from collections.abc import Callable
from typing import Any

from ofdmrelay.model.protocols import PROTOCOLS
from ofdmrelay.solver.batch import Batch
from ofdmrelay.solver.kernel_driver import run_kernel
from ofdmrelay.solver.pairs.workspace import workspace_for

_CHUNK_SECONDS = 0.02


def run(
    batch: Batch, solve: Callable[..., None], report: dict[str, Any], seconds: float, unpaired: bool = False
) -> dict[str, Any]:
    """As `run_kernel`. `seconds` is a rough guess of the time for one snapshot."""
    limits = batch.budget.limits
    peak = len(limits.pools(PROTOCOLS[batch.protocol].sends_new_data)) == 3 and limits.source > 0
    # A relay with no power is as good as one with no channel, which leaves a single budget.
    individual = peak or (not limits.shared and min(limits.most) > 0)
    fields = {"individual": individual, "peak": peak, "fixed_pairing": unpaired}
    # With two budgets, a hard snapshot can take far longer than guessed.
    brief = batch.snapshots * seconds < _CHUNK_SECONDS / (10 if individual else 1)
    chunk = max(1, int(_CHUNK_SECONDS / seconds))
    return run_kernel(batch, solve, workspace_for(individual, peak), fields, report, chunk, brief)
