#!/usr/bin/env bash
# Installs Cellwright outside the checkout, in an awkward path, and follows the tutorial there.
#   tests/installed.sh wheel    from a wheel built here
#   tests/installed.sh git      from this repository's HEAD, by its URL
set -euo pipefail
project="$(cd "$(dirname "$0")/.." && pwd)"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
home="$scratch/mon vélo"
mkdir "$home"
cd "$home"

"${PYTHON:-python3}" -m venv env
pip=(env/bin/python -m pip -q --disable-pip-version-check)
case "${1:-}" in
wheel)
    "${pip[@]}" wheel --no-deps -w dist "$project"
    source=(dist/cellwright-*.whl)
    ;;
git) source=("git+file://$project") ;;
*) echo "usage: $0 wheel|git" >&2 && exit 2 ;;
esac
"${pip[@]}" install --no-compile -c "$project/constraints.txt" "${source[@]}"

export CELLWRIGHT_CACHE="$home/cache"
export PATH="$home/env/bin:$PATH"
cellwright run thermal-track  # the tutorial has no design that needs acados
python -I "$project/manual/walkthrough.py" "$project/docs/tutorial.md" tutorial

# The walkthrough lets numbers differ.
cd tutorial
python -I -c 'import json, sys
sys.exit(json.load(sys.stdin)["metrics"]["against_counter"]["rmse"] >= 0.015)' \
    <build/replay/result.json
./bms | tail -n 1 | grep -E 'full +SOC +(9[7-9]|100)'
