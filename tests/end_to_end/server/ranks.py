"""Open MPI for the tests: on loopback, or on the two hosts that ranks-in-namespaces makes."""
import os
import shlex
import shutil
from pathlib import Path

import psutil
from harness import BIN_DIR

HELPER = BIN_DIR / "plmr-mumps"
HOSTS = os.environ.get("PLMR_TEST_MPI_HOSTS")


class Site:
    """A launcher and a copy of the helper, in a folder that is theirs alone."""

    def __init__(self, folder: Path) -> None:
        folder.chmod(0o777)
        self.helper, self.log = folder / HELPER.name, folder / "launches"
        shutil.copy(HELPER, self.helper)
        self.log.touch()
        wire = "wire" if HOSTS else "lo"
        settings = {"btl": "self,tcp", "btl_tcp_if_include": wire, "oob_tcp_if_include": wire,
                    "pml": "ob1", "mpi_yield_when_idle": 1, "rmaps_base_oversubscribe": 1,
                    "hwloc_base_binding_policy": "none"}
        user = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
        hosts = []
        if HOSTS:
            # In place of ssh. A host's namespace is named by this prefix and its address.
            prefix = os.environ["PLMR_TEST_MPI_NAMESPACES"]
            settings["plm_rsh_agent"] = self._script(
                folder / "enter", f'host=$1; shift; exec nsenter --net="{prefix}$host" '
                'unshare --uts sh -c "hostname $host; $*"')
            user += ["--inh-caps=+sys_admin", "--ambient-caps=+sys_admin"]
            hosts = ["--host", HOSTS]
        command = [*(user if os.geteuid() == 0 else []),  # Open MPI does not run as root
                   "env", "-C", str(folder), f"HOME={folder}", f"TMPDIR={folder}",
                   "OPENBLAS_NUM_THREADS=1",
                   *(f"OMPI_MCA_{name}={value}" for name, value in settings.items()),
                   "mpiexec", *hosts]
        launcher = self._script(folder / "launch",
                                f'echo >> {self.log}; exec {shlex.join(command)} "$@"')
        self.flags = ["--mpi-launcher", f"{launcher} -n {{ranks}}", "--mpi-helper", self.helper]

    @staticmethod
    def _script(path: Path, line: str) -> Path:
        path.write_text(f"#!/bin/sh\n{line}\n")
        path.chmod(0o755)
        return path

    def launches(self) -> int:
        return len(self.log.read_text())

    def processes(self) -> list[psutil.Process]:
        """The ranks and their launcher."""
        return [process for process in psutil.process_iter(["cmdline"])
                if str(self.helper) in (process.info["cmdline"] or [])
                and "--mpi-helper" not in process.info["cmdline"]]

    def ranks(self) -> list[psutil.Process]:
        """In their order."""
        found = [process for process in self.processes() if len(process.info["cmdline"]) == 1]
        return sorted(found, key=lambda process: process.environ()["OMPI_COMM_WORLD_RANK"])
