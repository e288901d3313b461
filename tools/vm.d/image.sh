# shellcheck shell=bash disable=SC2154 # Sourced by tools/vm, after cache.sh.
# The guest's files: a cached Debian with systemd and udev, and this checkout's work laid over it.

guest_packages=(systemd udev dbus kmod bash dash coreutils grep sed mawk diffutils findutils
    util-linux mount procps socat base-files base-passwd libc-bin)
stock_modules=(9p 9pnet_virtio xhci-pci ftdi_sio gpio-sim)

pack() { (cd "$1" && find . | cpio --quiet -o -H newc -R 0:0); }

# Does the little that the guest needs of its packages' scripts. systemd makes the other users.
finish_unpacked() {
    as_root cp "$1/usr/share/base-passwd/passwd.master" "$1/etc/passwd"
    as_root cp "$1/usr/share/base-passwd/group.master" "$1/etc/group"
    as_root touch "$1/etc/machine-id"
    as_root ln -s mawk "$1/usr/bin/awk"
}

make_guest() {
    say "installing the guest's Debian in $1 (about a minute)"
    as_root rm -rf --one-file-system "$1.root"
    # Another architecture's packages can only be unpacked, since their scripts cannot run.
    local how=(--variant=essential)
    [ -z "$cross" ] || how=(--variant=extract --architectures="$arch" --include='?essential')
    bootstrap "$1.root" "${how[@]}" --include="${guest_packages[*]}" \
        --dpkgopt='path-exclude=/usr/lib/*/gconv/*' --dpkgopt='path-exclude=/usr/share/zoneinfo/*' \
        --dpkgopt='path-exclude=/usr/lib/udev/hwdb.d/*'
    [ -z "$cross" ] || finish_unpacked "$1.root"
    # shellcheck disable=SC2016 # The inner shell expands it.
    as_root sh -ec 'cd "$1"; rm -rf var/lib/dpkg var/cache/*; find . | cpio --quiet -o -H newc' \
        sh "$1.root" >"$1"
    as_root rm -rf --one-file-system "$1.root"
}

# The modules are unpacked here, where that is quick.
add_modules() {
    local modules=$1/usr/lib/modules/$release module path
    mkdir -p "$modules"
    module=$("$checkout/tools/kernel" build)
    cp "$module" "$kernel/stock/lib/modules/$release"/modules.{order,builtin,builtin.modinfo} "$modules"
    modprobe -d "$kernel/stock" -S "$release" -C /dev/null -a --show-depends "${stock_modules[@]}" |
        awk '$1 == "insmod" { print $2 }' | sort -u | while read -r path; do
        xz -dcf "$path" >"$modules/$(basename "$path" .xz)"
    done
    depmod -b "$1/usr" "$release"
}

# Sets $oldwire, the program as the host runs it.
add_programs() {
    local built tests
    # With the features that the tests have, so that nothing is compiled twice.
    built=$(cd "$checkout" && cargo build --locked --workspace --all-features --bin oldwire --test guest \
        --profile "${OLDWIRE_PROFILE:-dev}" --message-format=json-render-diagnostics |
        sed -n 's/.*"executable":"\([^"]*\)".*/\1/p')
    tests=$(grep '/guest-[^/]*$' <<<"$built")
    # A copy, since another build may replace the program meanwhile.
    oldwire=$scratch/oldwire
    cp "$(grep '/oldwire$' <<<"$built")" "$oldwire"
    if [ -n "$cross" ]; then
        # The program is built as for its package, so that each does the other's work.
        cross_build "$scratch/cross" --profile "${OLDWIRE_PROFILE:-dev}" -p oldwire -p oldwire-capi
        cross_build "$scratch/cross" --profile "${OLDWIRE_PROFILE:-dev}" -p oldwire-line-tests --test guest
        cp "$scratch"/cross/{oldwire,guest-tests} "$1/usr/bin"
    else
        cp "$oldwire" "$1/usr/bin/oldwire"
        cp "$tests" "$1/usr/bin/guest-tests"
    fi
    strip_for_target "$1/usr/bin/oldwire"
    strip_for_target "$1/usr/bin/guest-tests"
}

make_initramfs() {
    local base overlay=$scratch/overlay
    base=$cache/guest-$(echo "${guest_packages[*]}" | sha256sum | cut -c1-12)${cross:+-$arch}.cpio
    once "$base" make_guest
    (
        umask 022
        mkdir -p "$overlay/usr/bin"
        cp -r "$checkout/tools/vm.d/guest/." "$overlay"
        DESTDIR=$overlay PREFIX=/usr "$checkout/udev/install"
    )
    add_modules "$overlay"
    add_programs "$overlay"
    chmod -R a+rX,go-w "$overlay"
    { cat "$base" && pack "$overlay"; } >"$1"
}
