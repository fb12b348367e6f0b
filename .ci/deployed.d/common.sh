# shellcheck shell=bash
# What the two checks share. Each defines `report`, `workers`, `kill_coordinator` and `coordinator_metrics`.
set -euo pipefail
trap '[ $? = 0 ] || report' EXIT

step() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }
fail() { echo "deployed: $*" >&2 && exit 1; }

# Repeats a command until it succeeds.
await() {
    local deadline=$((SECONDS + 300))
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || fail "timed out on: $*"
        sleep 0.5
    done
}

# Whether a command's output or errors have this text, whatever its status.
says() {
    local text=$1 output
    output=$("${@:2}" 2>&1) || true
    [[ $output == *"$text"* ]]
}

# The `sh` blocks of a page in docs/, or of one of its sections, each ended by a zero byte.
blocks() {
    python3 -c '
import re, sys
text = open(f"docs/{sys.argv[1]}.md", encoding="utf-8").read()
for heading in sys.argv[2:]:
    text = text.split(f"\n## {heading}\n")[1].split("\n## ")[0]
print(*re.findall(r"```sh\n(.*?)```", text, re.S), sep="\0", end="\0")' "$@"
}

declare -A typed

# Types, in this shell, the first block that has some text. Usage: from_docs TEXT PAGE [SECTION]
from_docs() {
    local block all
    mapfile -d '' all < <(blocks "${@:2}")
    for block in "${all[@]}"; do
        [[ $block == *"$1"* ]] || continue
        typed[$block]=yes
        printf '%s' "$block" | sed 's/^/$ /'
        eval "$block"
        return
    done
    fail "docs/$2.md has no block with: $1"
}

assert_all_typed() {
    local block all
    mapfile -d '' all < <(blocks "$@")
    for block in "${all[@]}"; do
        [ -n "${typed[$block]:-}" ] || fail "a block of docs/$1.md was not run: $block"
    done
}

metric() { coordinator_metrics | awk -v name="$1" '$1 == name { print $2 }'; }
metric_is() { [ "$(metric "$1")" = "$2" ]; }
has_workers() { metric_is 'zkv_workers{state="ready"}' "$1"; }

# Every line on standard input is a JSON object, and there are some.
assert_json() {
    jq --exit-status --null-input --raw-input '[inputs | fromjson | .level] | length > 0 and all' >/dev/null ||
        fail "a log has a line that is not JSON"
}

# Frozen workers keep the job unfinished until the coordinator has been killed, however quick the proof.
play_market() {
    step "A market through the hub"
    await curl --fail http://127.0.0.1:8080/v1/openapi.json
    from_docs 'zkv terms' buyer
    from_docs 'zkv join' provider
    workers STOP
    from_docs 'zkv seal' buyer
    await metric_is zkv_jobs_unfinished 1
    step "The coordinator is killed"
    kill_coordinator
    workers CONT
    await says proved zkv status buyer
    from_docs 'zkv settle' buyer
    from_docs 'zkv check' provider
    [ "$(wc -l <payments.csv)" = 3 ] || fail "the payment list lacks a provider"
    metric_is 'zkv_jobs_ended_total{state="done"}' 1 || fail "the new coordinator did not finish the job"
    metric_is 'zkv_bytes_total{direction="uploaded"}' 0 || fail "the job was uploaded again"
}
