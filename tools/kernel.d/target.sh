# shellcheck shell=bash disable=SC2034 # cache.sh and the tools use these.
# Which kernel is meant: OLDWIRE_KERNEL and OLDWIRE_ARCH, as docs/module.md describes them.

# The kernel's Rust interfaces change with each series. kmod/os/compat.rs covers these.
oldest_series=6.18
newest_series=7.3

case $(uname -m) in
x86_64) host_arch=amd64 ;;
aarch64) host_arch=arm64 ;;
*) host_arch=$(uname -m) ;;
esac
arch=${OLDWIRE_ARCH:-$host_arch}
# What a compiler's name begins with, and `make`'s environment, when the kernel is not for this machine.
cross=
cross_env=()
if [ "$arch" != "$host_arch" ]; then
    [ "$arch" = arm64 ] || die "OLDWIRE_ARCH must be arm64 or $host_arch, not $arch"
    cross=aarch64-linux-gnu-
    cross_env=(ARCH=arm64 CROSS_COMPILE="$cross")
fi

# series_of RELEASE: prints 7.2 for 7.2.13+deb13-amd64.
series_of() { sed -E 's/^([0-9]+\.[0-9]+).*/\1/' <<<"$1"; }

# refuse_kernel REASON...
refuse_kernel() {
    say "$@"
    die "you may not need the module: the userspace engine runs serial ports and clocked pins on any kernel"
}

# require_series RELEASE
require_series() {
    printf '%s\n' "$oldest_series" "$(series_of "$1")" "$newest_series" | sort -C -V ||
        refuse_kernel "the module builds on Linux $oldest_series to $newest_series, and not on $1"
}

variant=${OLDWIRE_KERNEL-}
[ "$variant" != "$newest_series" ] || variant=
series=$newest_series
flavour=$arch
# Empty for the newest of the series.
wanted_release=
case $variant in
'' | debug) ;;
rt) flavour=rt-$arch ;;
[0-9]*.[0-9]*+deb13-*)
    series=$(series_of "$variant")
    flavour=${variant#*-}
    wanted_release=$variant
    ;;
[0-9].[0-9] | [0-9].[0-9][0-9]) series=$variant ;;
*) die "OLDWIRE_KERNEL must be a series such as 7.2, a release of Debian 13's, rt or debug; not $variant" ;;
esac
require_series "$series"
