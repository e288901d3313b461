# shellcheck shell=bash disable=SC2154 # Sourced by tools/package, after build.sh.
# Tries the packages, and cargo install, as a new user would.

# What the packages depend on, and what the guides tell a user to install besides.
root_packages=(systemd udev kmod make man-db groff-base passwd socat hercules python3-minimal)

make_clean_root() {
    say "installing a clean Debian $suite in $1 (about a minute)"
    bootstrap "$1" --variant=apt --include="${root_packages[*]}"
    as_root rm "$1/etc/dpkg/dpkg.cfg.d/99mmdebstrap"
}

# Runs the checks in a copy of the clean root. It has its own processes, and no network but loopback.
check_in_root() {
    # shellcheck disable=SC2016 # The inner shell expands these.
    as_root unshare --mount --net --pid --fork --kill-child sh -ec '
        mount -t proc proc "$1/proc"
        mount --rbind /dev "$1/dev"
        ip link set lo up
        chroot "$1" env -i PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 "/trial/$2"
    ' sh "$root" "$1"
}

# The root has no compiler, so this is the host's, with the root's header, library and .pc file.
compile_example() {
    local flags
    read -ra flags < <(PKG_CONFIG_SYSROOT_DIR=$packages/unpacked \
        PKG_CONFIG_LIBDIR=$(echo "$packages"/unpacked/usr/lib/*/pkgconfig) pkg-config --cflags --libs oldwire)
    cc -o "$1" "$packages/unpacked/usr/share/doc/oldwire/examples/c/dryer.c" "${flags[@]}"
}

# Builds the module for Debian's kernel from the source package alone.
check_module_source() {
    local module
    module=$("$packages/unpacked/usr/src/oldwire-$version/tools/kernel" build)
    [ "$(modinfo -F name "$module")" = oldwire ] || die "$module is not the module"
}

# Installs from a repository that holds the checkout as it is now. Optimising would prove no more.
cargo_install() {
    local git=(git --git-dir="$packages/repository" -c user.name=oldwire -c user.email=)
    [ -d "$packages/repository" ] || git init --quiet --bare --initial-branch=main "$packages/repository"
    "${git[@]}" --work-tree=. add --all
    "${git[@]}" --work-tree=. commit --quiet --allow-empty --no-gpg-sign --no-verify --message=Trial
    # Cargo takes what it has checked out for unchanging, and would install the last run's program.
    rm -rf "$packages"/install/debug/.fingerprint/oldwire*
    quietly cargo install --locked --debug --git "file://$packages/repository" --root "$1" --target-dir "$packages/install"
    [ "$1/bin/oldwire" -nt "$packages/repository/refs/heads/main" ] || die "cargo installed a stale program"
    ! readelf -d "$1/bin/oldwire" | grep NEEDED | grep -Ev '\[(libc|libm|libgcc_s|ld-linux.*)\.so' ||
        die "cargo install gives a program that needs a system library"
}

# Another architecture's program is run by tools/vm. This checks what the package says of it.
check_cross() {
    local package=$packages/oldwire_${version}_$arch.deb file
    build >/dev/null
    rm -rf "$packages/unpacked"
    dpkg-deb -x "$package" "$packages/unpacked"
    for file in bin/oldwire "lib/${cross%-}/liboldwire.so.$version"; do
        readelf -h "$packages/unpacked/usr/$file" | grep AArch64 >/dev/null || die "$file is not for $arch"
    done
    [[ $(dpkg-deb -f "$package" Depends) == *'libc6 (>= '* ]] || die "$package does not depend on libc6"
    say "the packages are good"
}

check() {
    local clean trial=$packages/trial package
    need lintian:lintian ip:iproute2 pkg-config:pkg-config cc:gcc git:git modinfo:kmod
    build >/dev/null
    say "lintian"
    lintian --allow-root --fail-on error "$packages"/*.deb

    rm -rf "$trial" "$packages/unpacked"
    copy "$trial" . -C tests package guides
    for package in "$packages"/*.deb; do
        cp "$package" "$trial"
        dpkg-deb -x "$package" "$packages/unpacked"
    done
    compile_example "$trial/dryer"
    say "the module, from oldwire-source"
    check_module_source
    say "cargo install"
    cargo_install "$trial/cargo"

    clean=$cache/clean-root-$(echo "${root_packages[*]}" | sha256sum | cut -c1-12)
    once "$clean" make_clean_root
    mkdir -p "$out"
    root=$out/root
    trap 'as_root rm -rf --one-file-system "$root"' EXIT
    as_root rm -rf --one-file-system "$root"
    as_root cp -a "$clean" "$root"
    as_root cp -r "$trial" "$root/trial"
    say "a clean root"
    check_in_root package/install.sh
    say "the packages are good"
}
