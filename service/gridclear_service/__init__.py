"""The HTTP routes, the command line and the supervisor."""

import os

# Every way in passes here before numpy loads. Work is spread over processes, so BLAS threads would only contend.
for _library in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ[_library] = "1"
