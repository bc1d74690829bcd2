"""slotq beside the tools that a user would pick instead. Run it by `cargo xtask bench --peers`."""

import os

# The libraries read these when they load.
for _threads in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON"):
    os.environ[f"{_threads}_NUM_THREADS"] = "1"
