"""The time and memory of `complete_pooled` on a million simulated samples."""

import time

import numpy as np
from measure import in_new_process, machine

import distnn_lit as dn

ROWS = 3000
COLUMNS = 24
SAMPLES = 17
MISSING = 0.18
SCALE_SPREAD = 0.3  # of the logarithms of the rows' and the columns' scales


def run() -> float:
    """Pool a table whose effects both add and multiply. Gives the processor seconds."""
    rng = np.random.default_rng(0)
    of_rows = rng.normal(size=(2, ROWS, 1, 1))
    of_cols = rng.normal(size=(2, COLUMNS, 1))
    location = of_rows[0] + of_cols[0] + of_rows[0] * of_cols[0]
    scale = np.exp(SCALE_SPREAD * (of_rows[1] + of_cols[1]))
    samples = location + scale * rng.normal(size=(ROWS, COLUMNS, SAMPLES))
    Y = dn.DistMatrix.from_array(samples).hide(rng.random((ROWS, COLUMNS)) < MISSING)
    start = time.process_time()
    dn.complete_pooled(Y)
    return time.process_time() - start


if __name__ == "__main__":
    seconds, gigabytes = in_new_process(run)
    print(f"{machine()}: {seconds:.0f} s of processor time, and {gigabytes:.1f} GB")
