# shellcheck shell=bash disable=SC2154 # Sourced after cache.sh.
# Builds the program for arm64. It has a root of its own, since it needs a newer Rust than the kernel's.

cross_root=$cache/cross-root
cross_target=aarch64-unknown-linux-gnu

make_cross_root() {
    say "installing Rust and QEMU for arm64 in $1 (about two minutes)"
    # shellcheck disable=SC2016 # mmdebstrap's shell expands these.
    bootstrap "$1" --variant=apt \
        --include="gcc libc6-dev gcc-${cross%-} libc6-dev-arm64-cross dpkg-dev qemu-system-arm device-tree-compiler" \
        --customize-hook='sed -n "s/ '"$suite main/ $suite-backports main"'/p" "$1/etc/apt/sources.list" \
            >"$1/etc/apt/sources.list.d/backports.list"' \
        --chrooted-customize-hook="unset APT_CONFIG && dpkg --add-architecture $arch && apt-get update &&
            apt-get -y --no-install-recommends install libc6:$arch libgcc-s1:$arch &&
            apt-get -y --no-install-recommends -t $suite-backports install cargo rustc libstd-rust-dev:$arch"
}

# in_cross_root FOLDER COMMAND...: runs it there, in FOLDER, which keeps its path.
in_cross_root() {
    once "$cross_root" make_cross_root
    enter "$cross_root" "$1" "$1" -- env -C "$1" "${@:2}"
}

# cross_build FOLDER ARGUMENT...: runs `cargo build`, and copies the programs and libraries to FOLDER.
#
# Every checkout is /src to this Cargo, so they can share the work on their dependencies. Cargo goes
# by the times of files, which say nothing across checkouts; so their own crates are never shared.
cross_build() (
    local home=${CARGO_HOME:-$HOME/.cargo} shared=$cache/cross-target file
    once "$cross_root" make_cross_root
    cd "$checkout" || exit
    cargo fetch --quiet --locked --target "$cross_target" --target "$(rustc -vV | sed -n 's/^host: //p')"
    mkdir -p "$shared" "$1"
    exec 9>"$shared.lock"
    flock 9
    if [ "$(cat "$shared/checkout" 2>/dev/null)" != "$checkout" ]; then
        find "$shared" -maxdepth 4 -type d -name 'oldwire*' -prune -exec rm -r {} +
        echo "$checkout" >"$shared/checkout"
    fi
    enter "$cross_root" "$checkout" /src "$shared" /target "$home" /cargo -- env -C /src CARGO_HOME=/cargo \
        CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=false CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER="${cross}gcc" \
        cargo build --offline --locked --target "$cross_target" --target-dir /target \
        --message-format=json-render-diagnostics "${@:2}" >"$shared/messages"
    grep -oP "\"/target/\K$cross_target/[^\"]*(/oldwire|/liboldwire\.so|/guest-\w+)(?=\")" "$shared/messages" |
        sort -u | while read -r file; do
        cp "$shared/$file" "$1/$(basename "$file" | sed 's/^guest-.*/guest-tests/')"
    done
)

# strip_for_target FILE OPTION...: strips a file of the architecture that is being built for.
strip_for_target() {
    local file
    file=$(realpath "$1")
    if [ -n "$cross" ]; then
        in_cross_root "${file%/*}" "${cross}strip" "${@:2}" "$file"
    else
        strip "${@:2}" "$file"
    fi
}
