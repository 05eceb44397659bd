from ...errors import BackendError
def open_cuda(*a, **k): raise BackendError("no")
