"""Runs the manual's examples as they are printed there."""
import os
import re
import subprocess
import sys
from pathlib import Path

from harness import BIN_DIR, PATIENCE, ROOT, clean_environment


def blocks(page, heading):
    """The fenced blocks of one section."""
    section = (ROOT / "docs" / page).read_text().split(f"\n## {heading}")[1].split("\n## ")[0]
    return re.findall(r"```\w*\n(.*?)```", section, re.DOTALL)


def run_script(script, folder):
    """Gives what it prints, run in a folder that has the source tree's docs."""
    (folder / "docs").symlink_to(ROOT / "docs")
    path = os.pathsep.join([str(BIN_DIR), str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.run(["sh", "-ec", script], cwd=folder, check=True, text=True,
                          capture_output=True, env=clean_environment(PATH=path), timeout=PATIENCE)
