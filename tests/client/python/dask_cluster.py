"""A real Dask scheduler and one-thread workers, each a process of its own."""
import os
import subprocess
import sys

from distributed import Client

from harness import BIN_DIR, PATIENCE, ROOT, clean_environment, wait_until

# Loopback, unless in-namespaces gives the scheduler's address and each worker's NAMESPACE=ADDRESS.
HOST = os.environ.get("PLMR_TEST_HOST", "127.0.0.1")
PLACES = [place.split("=") for place in os.environ.get("PLMR_TEST_NAMESPACES", "").split()]

# Dask's profiler and its health checks would take a few percent of a core in every process.
QUIET = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": False,
         "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s"}


class DaskCluster:
    """Keeps its files, and those of the workers' private servers, in `folder`."""

    def __init__(self, folder):
        self.folder, self.file = folder, folder / "scheduler.json"
        self.workers, self.client = {}, None
        self.scheduler = self._start([], "scheduler", "--host", HOST, "--port", "0")

    def _start(self, prefix, role, *flags):
        environment = clean_environment(PLMR_BIN_DIR=BIN_DIR, TMPDIR=self.folder,
                                        PYTHONPATH=ROOT / "client" / "python", **QUIET)
        with (self.folder / f"{role}.log").open("ab") as log:
            return subprocess.Popen(
                [*prefix, sys.executable, "-m", f"distributed.cli.dask_{role}", *flags,
                 "--scheduler-file", self.file, "--no-dashboard", "--dashboard-address",
                 "127.0.0.1:0"],
                cwd=self.folder, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def grow_to(self, size):
        """Starts workers, in the place of dead ones too, and waits for them."""
        for place in range(size):
            if place not in self.workers or self.workers[place].poll() is not None:
                namespace, host = PLACES[place] if PLACES else (None, HOST)
                self.workers[place] = self._start(
                    ["ip", "netns", "exec", namespace] if namespace else [], "worker", "--host",
                    host, "--nthreads", "1", "--no-nanny", "--memory-limit", "0")
        self.client = self.client or Client(scheduler_file=str(self.file), timeout=PATIENCE,
                                            set_as_default=False)
        wait_until(lambda: len(self.client.nthreads()) == size, "the workers")
        return self.client

    def close(self):
        if self.client:
            self.client.close()
        for process in *self.workers.values(), self.scheduler:
            process.kill()
            process.wait()
