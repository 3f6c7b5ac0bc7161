"""python read-csv.py FILE: reads a CSV file with polars, and prints the cost. Making a matrix of the frame is not timed."""
import json
import sys
import time

import numpy as np
import polars as pl

start = time.perf_counter()
frame = pl.read_csv(sys.argv[1])
milliseconds = 1000 * (time.perf_counter() - start)
numbers = frame.drop("name", strict=False).cast(pl.Float64).to_numpy().ravel()
# A running sum adds in the same order as the other side does, so the two agree in every bit.
total = float(np.cumsum(numbers)[-1])
print(json.dumps({"milliseconds": milliseconds, "entries": numbers.size, "sum": total, "version": pl.__version__}))
