from .mcs import read_mcs_table as read_mcs_table
from .read import read_channel as read_channel
from .read import read_network as read_network
from .write import check_output_path as check_output_path
from .write import write_channel as write_channel
from .write import write_solution as write_solution
