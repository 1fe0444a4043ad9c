"""Time this checkout beside the release: python benchmarks/against_release.py [CASE ...]

Both run from a clone of their own, with this Python and its packages, one straight after the other.
Prints Markdown, and exits with 1 if a case takes more than its share of the release's time, or more
memory. It needs the downloads or a mirror. All the cases together take hours.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from run import COMMANDS

RELEASE = "309fc94"
ROOT = Path(__file__).resolve().parents[1]
# Case -> (what is compared, the most that it may be of the release's).
TARGETS = {
    "nuclei_command": ("cpu_s", 0.35),
    "uf23_command": ("cpu_s", 0.25),
    "nuclei": ("cpu_s", 0.6),
    "validate": ("cpu_s", 0.6),
    "tests": ("cpu_s", 0.6),
    "paper": ("wall_s", 1.35),
}
# A command is timed once the propagation, the lenses and their compiled code are in the cache.
WARM_CACHES = """
from uhecrfit.io.field_names import fields_in
from uhecrfit.io.lenses import cached_lens
from uhecrfit.io.response import cached_response

cached_response()
for name in fields_in("uf23") if {fields} else ():
    cached_lens(name)
"""


def cloned(commit: str, directory: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", ROOT, directory], check=True)
    subprocess.run(["git", "checkout", "--quiet", "--detach", commit], cwd=directory, check=True)
    return directory


def timed(arguments: list, directory: Path, env: dict) -> dict:
    """CPU time is that of all the command's processes, and memory that of the largest."""
    directory.mkdir(exist_ok=True)
    start = time.perf_counter()
    with (directory / "benchmark.log").open("w+") as log:
        command = [sys.executable, *arguments]
        process = subprocess.Popen(command, cwd=directory, env=env, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read()[-3000:]}")
    times = {"cpu_s": usage.ru_utime + usage.ru_stime, "wall_s": time.perf_counter() - start}
    return times | {"peak_mb": usage.ru_maxrss / 1000}


def measure(case: str, clone: Path) -> dict:
    env = os.environ | {"PYTHONPATH": str(clone / "src")}
    if case == "tests":
        return timed(["-m", "pytest"], clone, env)
    env.pop("CMDSTAN", None)
    folder, arguments, _ = COMMANDS[case]
    directory = clone / f"run-{folder}"
    if case.endswith("_command"):
        timed(["-c", WARM_CACHES.format(fields=case == "uf23_command")], directory, env)
    return timed(["-m", "uhecrfit", *arguments], directory, env)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(TARGETS))
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new directory for the runs")
    args = parser.parse_args()
    if unknown := set(args.cases) - set(TARGETS):
        parser.error(f"there is no case {min(unknown)}")

    head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    print("| Case | Time | The release (s) | Now (s) | Share | Target | Peak (MB) | Met |")
    print("|---" * 8 + "|")
    missed = 0
    with tempfile.TemporaryDirectory() as scratch:
        base = (args.keep or Path(scratch)).resolve()
        clones = [cloned(RELEASE, base / "release"), cloned(head, base / "now")]
        subprocess.run([sys.executable, "-m", "compileall", "-q", *clones], check=True)
        for case in args.cases or TARGETS:
            key, most = TARGETS[case]
            before, now = (measure(case, clone) for clone in clones)
            met = now[key] <= most * before[key] and now["peak_mb"] <= before["peak_mb"]
            missed += not met
            cells = (
                case,
                key.removesuffix("_s"),
                f"{before[key]:.4g}",
                f"{now[key]:.4g}",
                f"{now[key] / before[key]:.0%}",
                f"≤ {most:.0%}",
                f"{before['peak_mb']:.0f} → {now['peak_mb']:.0f}",
                "yes" if met else "NO",
            )
            print(f"| {' | '.join(cells)} |", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
