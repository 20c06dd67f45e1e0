#!/usr/bin/env bash
# Lint, types and every test; with --quick, all but the slow tests.
# Other arguments go to pytest, and skip the rest.
set -uo pipefail
export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST GZ_IP=127.0.0.1
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
case "$*" in
  "" | --record-slow) selection=("$@") ;;
  --quick) selection=(-m "not slow") ;;
  *) exec python3 -m pytest "$@" ;;
esac
cd "$(dirname "$0")/.." || exit

failed=()
step() {
  echo "== $1" >&2
  "${@:2}" || failed+=("$1")
}

mapfile -t cpp < <(find src portable -name '*.cpp' -o -name '*.hpp')
step "ruff check" ruff check
step "ruff format" ruff format --check
step clang-format clang-format --dry-run --Werror "${cpp[@]}"
step mypy python3 -m mypy src benchmarks workspace portable
for package in $(printf '%s\n' src/*/test/*.cpp | cut -d/ -f2 | uniq); do
  step "ctest $package" \
    ctest --test-dir "$ROVI_BUILD_SPACE/$package" --label-exclude pytest --output-on-failure --no-tests=error
done
# A file stays on one worker, since its tests may share a running stack.
step pytest python3 -m pytest -n auto --maxprocesses 8 --dist loadfile "${selection[@]}"

if ((${#failed[@]})); then
  echo "failed: ${failed[*]}" >&2
  exit 1
fi
