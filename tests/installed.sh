#!/usr/bin/env bash
# Installs the project into a clean environment, and uses it from a directory whose path has a space.
# Usage: tests/installed.sh wheel|git [TARGET]. It needs a package index; TARGET is demo by default.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH CMDSTAN

"${PYTHON:-python3}" -m venv "$scratch/env"
pip=("$scratch/env/bin/python" -m pip --quiet)
if [ "$1" = wheel ]; then
  "${pip[@]}" wheel --no-deps --wheel-dir "$scratch/dist" "$root"
  package=("$scratch"/dist/*.whl)
else
  package=("git+file://$root")
fi
"${pip[@]}" install --constraint "$root/requirements.lock" "${package[@]}"

mkdir "$scratch/my work"
cd "$scratch/my work"
touch "$scratch/installed"
uhecrfit=$scratch/env/bin/uhecrfit
"$uhecrfit" run "${2:-demo}" demo --cores 2 --quiet rules
"$uhecrfit" verify
"$uhecrfit" fit --events results/events/demo.ecsv --observatory auger2014 \
  --catalogue starbursts44 --cores 2 --out "my fit"
"$uhecrfit" verify "my fit"
"$uhecrfit" run --dry-run --cores 2 --quiet rules

written=$(find "$scratch/env" -newer "$scratch/installed")
if [ -n "$written" ]; then
  echo "The installation was written to: $written" >&2
  exit 1
fi
echo "The installation from $1 works."
