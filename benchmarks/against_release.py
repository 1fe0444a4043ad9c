"""Time this checkout beside the release: python benchmarks/against_release.py [CASE ...]

Both run from a clone of their own, with this Python and its packages, one straight after the other.
Prints Markdown, and exits with 1 if a case takes more than its share of the release's time.
`first_demo` needs a package index, and the rest the downloads or a mirror.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from run import COMMANDS, FITS, fit_totals

RELEASE = "de00e64"
ROOT = Path(__file__).resolve().parents[1]
# Case -> (what is compared, the most that it may be of the release's). Others may be no slower.
TARGETS = {
    "fit_command": ("cpu_s", 0.5),
    "paper": ("wall_s", 0.6),
    "first_demo": ("wall_s", 0.6),
    "2mrs_2022": ("cpu_s", 0.5),
}
# The release has no nuclei.
CASES = [case for case in (*FITS, *COMMANDS, "first_demo") if not case.startswith("nuclei")]
SLOW = ("baseline", "ten_times_events", "ten_times_sources", "validate")


def cloned(commit: str, directory: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", ROOT, directory], check=True)
    subprocess.run(["git", "checkout", "--quiet", "--detach", commit], cwd=directory, check=True)
    return directory


def timed(command: list, directory: Path, env: dict) -> dict:
    directory.mkdir(exist_ok=True)
    start = time.perf_counter()
    with (directory / "benchmark.log").open("w+") as log:
        process = subprocess.Popen(command, cwd=directory, env=env, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read()[-3000:]}")
    return {"cpu_s": usage.ru_utime + usage.ru_stime, "wall_s": time.perf_counter() - start}


def measure(case: str, clone: Path) -> dict:
    env = {key: value for key, value in os.environ.items() if key not in ("CMDSTAN", "PYTHONPATH")}
    if case == "first_demo":
        fresh = clone.with_name(f"{clone.name}-fresh")
        subprocess.run(
            ["git", "-c", "advice.detachedHead=false", "clone", "--quiet", clone, fresh], check=True
        )
        return timed(["./run", "--cores", "2", "demo"], fresh, env)
    env["PYTHONPATH"] = str(clone / "src")
    if case in FITS:
        command = [sys.executable, clone / "benchmarks" / "fits.py", case]
        done = subprocess.run(command, env=env, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{command} failed:\n{done.stderr[-3000:]}")
        return fit_totals(json.loads(done.stdout))
    folder, arguments, _ = COMMANDS[case]
    return timed([sys.executable, "-m", "uhecrfit", *arguments], clone / f"run-{folder}", env)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new directory for the runs")
    args = parser.parse_args()
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}")
    if "nothing_to_do" in args.cases and "paper" not in args.cases:
        parser.error("nothing_to_do repeats paper, so give both")

    head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    print("| Case | Time | The release (s) | Now (s) | Share | Target | Met |")
    print("|---" * 7 + "|")
    missed = 0
    with tempfile.TemporaryDirectory() as scratch:
        base = (args.keep or Path(scratch)).resolve()
        clones = [cloned(RELEASE, base / "release"), cloned(head, base / "now")]
        subprocess.run([sys.executable, "-m", "compileall", "-q", *clones], check=True)
        chosen = args.cases or [case for case in CASES if case not in SLOW]
        # In this order, since `nothing_to_do` follows `paper`.
        for case in sorted(chosen, key=CASES.index):
            key, most = TARGETS.get(case, ("cpu_s", 1.0))
            before, now = (measure(case, clone)[key] for clone in clones)
            met = now <= most * before
            missed += not met
            cells = (
                case,
                key.removesuffix("_s"),
                f"{before:.3g}",
                f"{now:.3g}",
                f"{now / before:.0%}",
            )
            print(f"| {' | '.join(cells)} | ≤ {most:.0%} | {'yes' if met else 'NO'} |", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
