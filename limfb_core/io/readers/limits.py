"""How large a user's file may be. Sizes are checked from headers, before anything is allocated."""

from limfb_core.link.csi.shapes import LARGEST_CODEBOOK

MIB = 2**20

MAX_FILE_BYTES = 256 * MIB
MAX_TEXT_BYTES = 8 * MIB
# This bounds one variable. A reader holds at most two copies, which keeps a read near 600 MB.
MAX_UNPACKED_BYTES = 256 * MIB
# A .npy or HDF5 file on the user's own machine is read in pieces, and its series is held only once.
MAX_LOCAL_BYTES = 8192 * MIB
LARGER_FILES = (
    f"A command or Python takes a series of up to {MAX_LOCAL_BYTES // MIB} MiB as .npy or HDF5."
)
MAX_VARIABLES = 10_000
MAX_NESTED, MAX_NESTING = 300_000, 8  # These bound a struct's or cell array's parts and depth.

MAX_CODEWORDS = LARGEST_CODEBOOK
MAX_LAYERS = 4
MAX_TRANSMIT_ANTENNAS = 32
MAX_RECEIVE_ANTENNAS = 16
# The real and the imaginary part of an entry count as two numbers.
MAX_CODEBOOK_NUMBERS = 2 * MAX_CODEWORDS * MAX_TRANSMIT_ANTENNAS * MAX_LAYERS
