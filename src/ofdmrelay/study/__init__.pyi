from .planning.plan import plan_link as plan_link
from .report.panel import plot_study as plot_study
from .running.run import run_study as run_study
