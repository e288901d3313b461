# shellcheck shell=bash disable=SC2154 # Sourced by scenarios.
# Gives the guest /run/quick-tests: its tests, with the engine and the far end built for release.

built=$(cd "$checkout" && cargo build --locked --release -p oldwire-line-tests --test guest \
    --message-format=json-render-diagnostics | sed -n 's/.*"executable":"\([^"]*\)".*/\1/p')
strip -o quick-tests "$built"
guest cp quick-tests /run/
