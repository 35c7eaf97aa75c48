import logging
from contextlib import contextmanager

from distributed import Client, LocalCluster


@contextmanager
def local_client(workers):
    """Worker processes on the loopback address, with one thread each."""
    settings = {
        "host": "127.0.0.1",
        "processes": True,
        "dashboard_address": None,
        "silence_logs": logging.CRITICAL,
    }
    # Dask serves HTTP even with no dashboard, on all interfaces unless it is told otherwise.
    settings |= {
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
