# shellcheck shell=bash disable=SC2154 # Sourced after cache.sh.
# The module's source as it lies in /usr/src, for the package oldwire-source and for DKMS.

# Prints the version, in a checkout or in such a folder.
source_version() {
    if [ -e "$checkout/dkms.conf" ]; then
        sed -n 's/^PACKAGE_VERSION=//p' "$checkout/dkms.conf"
    else
        sed -n 's/^version = "\(.*\)"$/\1/p' "$checkout/Cargo.toml"
    fi
}

# copy_module_source FOLDER: kmod/ reaches into userspace/, so this keeps the checkout's layout.
copy_module_source() {
    mkdir -p "$1"
    tar -c -C "$checkout" --mode=go-w,a+rX kmod userspace/engine/src/engine userspace/sys/src/bindings.rs \
        tools/kernel tools/kernel.d | tar -x --no-same-owner -C "$1"
    sed "s/@VERSION@/$(source_version)/" "$checkout/tools/kernel.d/dkms.conf" >"$1/dkms.conf"
}

# Takes every version out of DKMS, and so out of every kernel.
leave_dkms() {
    local version
    command -v dkms >/dev/null || return 0
    for version in $(dkms status oldwire | sed -n 's|^oldwire/\([^,:]*\).*|\1|p' | sort -u); do
        as_root dkms remove "oldwire/$version" --all
    done
}

# Has DKMS build the module for the running kernel, and for each that is installed later.
enter_dkms() {
    local running name source
    running=$(uname -r)
    require_series "$running"
    [ -e "/lib/modules/$running/build/rust/libkernel.rmeta" ] ||
        refuse_kernel "DKMS needs headers with rust/libkernel.rmeta, and those of kernel $running have none;" \
            "on Ubuntu install linux-lib-rust-$running, and on Debian use the command install instead"
    need dkms:dkms
    name=oldwire/$(source_version)
    source=/usr/src/${name/\//-}
    leave_dkms
    if [ "$checkout" != "$source" ]; then
        rm -rf "$out/source"
        copy_module_source "$out/source"
        as_root mkdir -p "$source"
        as_root cp -r "$out/source/." "$source"
    fi
    as_root dkms install "$name" -k "$running"
}
