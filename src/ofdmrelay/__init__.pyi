from . import plots as plots
from .fading import rayleigh as rayleigh
from .fading import tdl as tdl
from .feedback import Codebook as Codebook
from .feedback import size_codebook as size_codebook
from .feedback import train_codebook as train_codebook
from .feedback import train_gain_quantiser as train_gain_quantiser
from .files import read_channel as read_channel
from .files import write_channel as write_channel
from .files import write_solution as write_solution
from .link import LinkResult as LinkResult
from .link import link_rate as link_rate
from .link import rate_against_delay as rate_against_delay
from .link import simulate_link as simulate_link
from .model import Allocation as Allocation
from .model import Channel as Channel
from .model import IndividualPower as IndividualPower
from .model import SumPower as SumPower
from .model import rate as rate
from .solver import Solution as Solution
from .solver import allocate as allocate
from .study import run_study as run_study
from .support.errors import InputError as InputError
from .support.errors import InputWarning as InputWarning

__version__: str
