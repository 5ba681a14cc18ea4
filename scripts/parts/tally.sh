# shellcheck shell=bash
# Runs checks and counts them. A test program counts as its tests, and any other command as one.

passed=0
failed=0
logs=$(mktemp -d)
trap 'rm -rf "$logs"' EXIT

# Counts what a check wrote to $2 before it ended with status $3, and shows it if anything failed.
count_check() {
    local name=$1 log=$2 status=$3 good bad
    good=$(grep -c -e '^\[       OK \]' -e '^ok  *[a-z]' "$log" || true)
    bad=$(grep -c -e '^\[  FAILED  \].* ms)$' -e '^FAILED ' "$log" || true)
    # A test program that matched no test has checked nothing.
    if grep -q '^\[==========\] 0 tests' "$log"; then status=1; fi
    if [ "$status" != 0 ] && [ "$bad" = 0 ]; then bad=1; fi
    if [ "$status" = 0 ] && [ "$good" = 0 ]; then good=1; fi
    passed=$((passed + good))
    failed=$((failed + bad))
    [ "$bad" = 0 ] || grep -v -e '^\[       OK \]' -e '^\[----------\]' -e '^$' "$log" | grep -B1 -v '^\[ RUN' | tail -n 80 || true
    printf '%-6s %s (%d checks, %d s in)\n' "$([ "$bad" = 0 ] && echo ok || echo FAILED)" "$name" $((good + bad)) "$SECONDS"
}

started=()

lanes=2

# start NAME COMMAND...: runs it in the background, until `finish`, once fewer than $lanes others run.
start() {
    local name=$1
    shift
    while [ "$(jobs -rp | wc -l)" -ge "$lanes" ]; do sleep 0.2; done
    "$@" >"$logs/${#started[@]}" 2>&1 </dev/null &
    started+=("$! $name")
}

finish() {
    local at status
    for at in "${!started[@]}"; do
        status=0
        wait "${started[at]%% *}" || status=$?
        count_check "${started[at]#* }" "$logs/$at" "$status"
    done
    started=()
}

check() {
    start "$@"
    finish
}

# Prints the totals, and fails if anything did.
conclude() {
    echo "$passed passed, $failed failed"
    [ "$failed" = 0 ]
}
