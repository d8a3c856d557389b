"""The wearplan service and command line. Its Python names are private; the library is `wearplan`."""

import os

# The matrices are small, so more threads would only spin. This must come before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
