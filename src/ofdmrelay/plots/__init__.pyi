from .allocation import plot_pairing as plot_pairing
from .allocation import plot_powers as plot_powers
from .channel import plot_channel as plot_channel
from .codebook import plot_codewords as plot_codewords
from .codebook import plot_loss_against_bits as plot_loss_against_bits
from .codebook import plot_share_against_bits as plot_share_against_bits
from .link import plot_measured_snr as plot_measured_snr
from .link import plot_rate_against_delay as plot_rate_against_delay
