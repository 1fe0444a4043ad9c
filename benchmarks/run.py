"""Measure uhecrfit against its targets: python benchmarks/run.py [CASE ...]

Prints Markdown. With no case it runs them all, which takes about an hour on two cores.
"""

import argparse
import json
import os
import platform
import re
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FITS = ["million_protons", "2fhl", "sbg", "swift_bat", "baseline", "2mrs_2014", "2mrs_2022"]
FITS += ["ten_times_events", "ten_times_sources", "joint"]
FITS += ["nuclei_starbursts", "nuclei_2mrs", "nuclei_ten_times_events"]
WORKFLOW = ["run", "--cores", "2", "--config", "sampler={backend: stanli}", "--"]
# The tutorial's command.
NUCLEI_FIT = shlex.split(
    "fit --events auger2022 --catalogue starbursts44 --weights flux --model nuclei "
    "--spectrum auger2021 --masses auger2019_epos --cores 2 --out nuclei"
)
# Case -> (the working directory's name, the arguments of uhecrfit, the most wall seconds).
COMMANDS = {
    "help": ("fit", ["--help"], 0.5),
    "fit_command": (
        "fit",
        [
            "fit",
            "--events",
            "auger2014",
            "--catalogue",
            "swift_bat",
            "--cores",
            "2",
            "--backend",
            "stanli",
            "--out",
            "out",
        ],
        15,
    ),
    "nuclei_command": ("fit", NUCLEI_FIT, 30),
    "uf23_command": ("fit", [*NUCLEI_FIT, "--galactic-field", "uf23"], 300),
    "demo": ("demo", [*WORKFLOW, "demo"], 60),
    "paper": ("paper", WORKFLOW, 240),
    "nothing_to_do": ("paper", WORKFLOW, 5),
    "validate": ("validate", [*WORKFLOW, "validate"], 1800),
    "nuclei": ("nuclei", [*WORKFLOW, "nuclei"], 1800),
}


def run_fit(case: str) -> list[dict]:
    script = Path(__file__).with_name("fits.py")
    return json.loads(
        subprocess.run([sys.executable, script, case], check=True, stdout=subprocess.PIPE).stdout
    )


def declared_shares(directory: Path) -> dict:
    """The most that any job used of the memory and the threads that it declares, from the logs."""
    logs = "".join(path.read_text() for path in directory.glob("results/logs/**/*.log"))
    found = re.findall(r"Used (\d+) of (\d+) MB, and ([\d.]+) of (\d+) threads", logs)
    shares = [
        (int(used) / int(mb), float(busy) / int(threads)) for used, mb, busy, threads in found
    ]
    return dict(
        zip(("memory_share", "thread_share"), map(max, zip(*shares, strict=True)), strict=False)
    )


def run_command(case: str, scratch: Path) -> list[dict]:
    """CPU time is that of all the command's processes, and memory that of the largest."""
    folder, arguments, _ = COMMANDS[case]
    (scratch / folder).mkdir(exist_ok=True, parents=True)
    log, start = scratch / f"{case}.log", time.perf_counter()
    with log.open("w") as stream:
        command = [sys.executable, "-m", "uhecrfit", *arguments]
        process = subprocess.Popen(command, cwd=scratch / folder, stdout=stream, stderr=stream)
        _, status, usage = os.wait4(process.pid, 0)
    if status or (case == "nothing_to_do" and "Nothing to be done" not in log.read_text()):
        sys.exit(f"{case} failed, or had work to do:\n{log.read_text()[-3000:]}")
    times = {"cpu_s": usage.ru_utime + usage.ru_stime, "wall_s": time.perf_counter() - start}
    return [
        {
            "stage": "all",
            "peak_mb": usage.ru_maxrss / 1000,
            **times,
            **declared_shares(scratch / folder),
        }
    ]


def fit_totals(stages: list[dict]) -> dict:
    """Of the tables and the sampling, which the targets are for."""
    counted = [one for one in stages if one["stage"] not in ("associations", "checks")]
    totals = {key: sum(one[key] for one in counted) for key in ("cpu_s", "wall_s")}
    return (
        counted[-1]
        | totals
        | {
            "rate": counted[-1].get("ess", 0) / totals["cpu_s"],
        }
    )


def targets(found: dict[str, dict]):
    """(case, quantity, measured, limit); a negative limit is a least value."""
    limits = {name: {"cpu_s": 5} for name in ("2fhl", "sbg", "swift_bat", "million_protons")}
    limits |= {name: {"wall_s": most} for name, (_, _, most) in COMMANDS.items()}
    limits["paper"] |= {"memory_share": 1, "thread_share": 1.05}
    limits["2mrs_2014"] = {"wall_s": 30, "peak_mb": 1000}
    limits["2mrs_2022"] = {"wall_s": 120, "peak_mb": 2000}
    limits["joint"] = {"wall_s": 180, "peak_mb": 2000}
    limits["nuclei_starbursts"] = {"cpu_s": 120, "peak_mb": 2000}
    limits["nuclei_2mrs"] = {"cpu_s": 300, "peak_mb": 2000}
    limits["nuclei_ten_times_events"] = {"peak_mb": 2000}
    for case, totals in found.items():
        if case == "nuclei_ten_times_events" and "nuclei_2mrs" in found:
            yield (
                case,
                "CPU over nuclei_2mrs's",
                totals["cpu_s"] / found["nuclei_2mrs"]["cpu_s"],
                12,
            )
        if case.startswith("ten_times"):
            limits[case] = {"peak_mb": 4000}
            if "2mrs_2022" in found:
                yield (
                    case,
                    "time over 2mrs_2022's",
                    totals["wall_s"] / found["2mrs_2022"]["wall_s"],
                    12,
                )
        if case == "baseline" and "swift_bat" in found:
            yield (
                "swift_bat",
                "ESS rate over the baseline's",
                found["swift_bat"]["rate"] / totals["rate"],
                -500,
            )
        for quantity, limit in limits.get(case, {}).items():
            yield case, quantity, totals[quantity], limit


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join([*FITS, *COMMANDS]))
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="a new directory to keep the runs in"
    )
    args = parser.parse_args()
    if unknown := set(args.cases) - {*FITS, *COMMANDS}:
        parser.error(f"there is no case {min(unknown)}")

    print(f"{platform.platform()}, Python {platform.python_version()}, {os.cpu_count()} cores\n")
    print(
        "| Case | Stage | CPU (s) | Wall (s) | Peak (MB) | ESS of f per CPU-second |",
        "|---" * 6 + "|",
        sep="\n",
    )
    found = {}
    with tempfile.TemporaryDirectory() as scratch:
        for case in args.cases or [*FITS, *COMMANDS]:
            stages = (
                run_fit(case) if case in FITS else run_command(case, args.keep or Path(scratch))
            )
            found[case] = fit_totals(stages)
            for one in stages:
                rate = f"{found[case]['rate']:.4g}" if "ess" in one else ""
                print(
                    "| {} | {stage} | {cpu_s:.2f} | {wall_s:.2f} | {peak_mb:.0f} | {} |".format(
                        case, rate, **one
                    ),
                    flush=True,
                )

    print("\n| Case | Quantity | Measured | Target | Met |", "|---" * 5 + "|", sep="\n")
    missed = 0
    for case, quantity, value, limit in targets(found):
        met = value <= limit if limit > 0 else value >= -limit
        missed += not met
        target = f"≤ {limit:g}" if limit > 0 else f"≥ {-limit:g}"
        print(f"| {case} | {quantity} | {value:.4g} | {target} | {'yes' if met else 'NO'} |")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
