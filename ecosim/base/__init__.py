"""What every other package may use. It imports none of them."""

import os
import sys

# HDF5 reads this once, when netCDF4 is imported. Its own locks fail on many clusters' disks, and
# ecosim needs none of them: it claims a folder before it writes there.
_LOCKING = os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
HDF5_MAY_LOCK = _LOCKING != "FALSE" or "netCDF4" in sys.modules
