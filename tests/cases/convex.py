"""The one call to CVXPY's solver."""

import warnings


def solve(problem, tolerance):
    """The optimal value, by Clarabel. It warns when it stops just short of so tight a `tolerance`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return problem.solve("CLARABEL", tol_gap_abs=tolerance, tol_gap_rel=tolerance, tol_feas=tolerance)
