"""An earlier commit's code, to measure beside today's."""

import compileall
import io
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
_WARM_UP = (
    "import planlib; planlib.solve('params/sites/two-plants.yaml', work_limit=0.1, progress=False)"
)


def compile_code(folder: Path) -> None:
    """Compile the planlib in this folder, as installing and a first solve would."""
    compileall.compile_dir(folder / "planlib", quiet=1)
    subprocess.run([sys.executable, "-c", _WARM_UP], cwd=folder, check=True)


def check_out(commit: str) -> Path:
    """Return a folder in which `python -m planlib` runs that commit, compiled."""
    folder = ROOT / "out" / f"planlib-{commit}"
    if not folder.exists():
        command = ["git", "archive", "--format=zip", commit]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
        with zipfile.ZipFile(io.BytesIO(archive)) as files:
            files.extractall(folder)
    compile_code(folder)
    return folder
