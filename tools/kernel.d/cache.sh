# shellcheck shell=bash
# The cache that tools/kernel and tools/vm share: a Debian build root and a prepared kernel tree.
#
# Each part is built under a temporary name and renamed when whole, under a lock. So a run may be
# interrupted or repeated, and several checkouts may use one cache at once.

say() { printf '%s: %s\n' "${0##*/}" "$*" >&2; }
die() { say "$@"; exit 1; }

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
cache=$(realpath -m "${OLDWIRE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/oldwire}")
suite=trixie
# shellcheck source=tools/kernel.d/target.sh
. "$checkout/tools/kernel.d/target.sh"
build_root=$cache/build-root${cross:+-$arch}
# tools/debug-kernel adds Clang.
[ "$variant" != debug ] || build_root+=-debug
kernel=$cache/kernel${variant:+-$variant}${cross:+-$arch}
# What is built from this checkout.
out=$cache/out/$(printf %s "$checkout" | sha256sum | cut -c1-12)
PATH=$PATH:/usr/sbin:/sbin

build_packages=(rustc rust-src rustfmt rust-clippy bindgen gcc libc6-dev make flex bison bc
    libelf-dev libssl-dev libdw-dev pahole python3 kmod xz-utils)
[ -z "$cross" ] || build_packages+=("gcc-${cross%-}")

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# need PROGRAM:PACKAGE...
need() {
    local pair missing=()
    for pair; do
        command -v "${pair%%:*}" >/dev/null || missing+=("${pair#*:}")
    done
    [ ${#missing[@]} = 0 ] || die "programs are missing; run: sudo apt-get install ${missing[*]}"
}

# once PATH FUNCTION: unless PATH exists, has FUNCTION build it at the path it is given.
once() {
    local path=$1 make=$2 lock
    [ ! -e "$path" ] || return 0
    mkdir -p "$(dirname "$path")"
    exec {lock}>"$path.lock"
    flock "$lock"
    if [ ! -e "$path" ]; then
        as_root rm -rf --one-file-system "$path.part"
        "$make" "$path.part"
        mv "$path.part" "$path"
    fi
    exec {lock}>&-
}

# quietly COMMAND...: shows the output only on failure.
quietly() {
    local output
    output=$("$@" 2>&1) || { tail -n 60 <<<"$output" >&2; die "failed: $*"; }
}

# in_root COMMAND...: runs as the calling user in the build root, where the checkout is /src,
# $kernel is /kernel and $out is /out.
in_root() {
    mkdir -p "$out"
    enter "$build_root" "$checkout" /src "$kernel" /kernel "$out" /out -- "${cross_env[@]}" "$@"
}

# enter ROOT [FOLDER PLACE]... -- COMMAND...: runs as the calling user in ROOT, with each FOLDER at
# its PLACE. The mounts are private, so they vanish with the command.
enter() {
    # shellcheck disable=SC2016 # The inner shell expands these.
    as_root unshare --mount sh -ec '
        user=$1 root=$2
        shift 2
        while [ "$1" != -- ]; do
            mkdir -p "$root$2"
            mount --bind "$1" "$root$2"
            shift 2
        done
        mount --rbind /proc "$root/proc"
        mount --rbind /dev "$root/dev"
        shift
        exec chroot --userspec="$user" "$root" env -i PATH=/usr/sbin:/usr/bin HOME=/out "$@"
    ' sh "$(id -u):$(id -g)" "$@"
}

# bootstrap DIRECTORY OPTION...: installs a small Debian, with no manuals or translations.
bootstrap() {
    need mmdebstrap:mmdebstrap
    quietly as_root env http_proxy="${http_proxy-}" unshare --mount mmdebstrap --mode=root \
        --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/man/*' \
        --dpkgopt='path-exclude=/usr/share/locale/*' --dpkgopt='path-exclude=/usr/share/info/*' \
        --format=directory "${@:2}" "$suite" "$1"
}

make_build_root() {
    say "installing Debian $suite's compilers in $build_root (about a minute)"
    bootstrap "$1" --variant=apt --include="${build_packages[*]}"
    as_root mkdir "$1/src" "$1/kernel" "$1/out"
}

make_kernel() {
    say "fetching and preparing Debian's kernel in $kernel (about three minutes)"
    mkdir "$1"
    as_root cp -L /etc/resolv.conf /etc/hosts "$build_root/etc/"
    kernel=$1 quietly in_root http_proxy="${http_proxy-}" /src/tools/kernel.d/fetch \
        "$suite" "$series" "$arch" "$flavour" "$wanted_release"
}

# Makes sure of the build root and the kernel tree, and sets $release.
prepare() {
    once "$build_root" make_build_root
    once "$kernel" make_kernel
    release=$(cat "$kernel/release")
}

# kbuild SOURCE OUTPUT ARGUMENT...: builds the checkout's directory SOURCE in $out/OUTPUT.
kbuild() {
    mkdir -p "$out/$2"
    (
        flock 9
        in_root make -s -C /kernel/source M="/src/$1" MO="/out/$2" KERNELRELEASE="$release" \
            CC="$(cat "$kernel/compiler")" CONFIG_DEBUG_INFO_BTF_MODULES= "${@:3}" >&2
    ) 9>"$out/$2.lock"
}
