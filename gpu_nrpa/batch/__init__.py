"""Many problems in one command, on local processes or on a Dask cluster."""
