# shellcheck shell=bash disable=SC2154 # Sourced by tools/package, after cache.sh.
# Lays each package's files out in a folder, and seals it.

parts=$checkout/tools/package.d
target=$(realpath -m "${CARGO_TARGET_DIR:-$checkout/target}")
packages=$target/package${cross:+-$arch}
version=$(source_version)
maintainer="${DEBFULLNAME:-The Oldwire project} <${DEBEMAIL:-oldwire@oldwire.invalid}>"
crates=(-p oldwire -p oldwire-capi)

# Sets $built, the folder of the program and the library, and $runnable, a program that runs here.
compile() {
    local profile=${OLDWIRE_PROFILE:-release}
    if [ -n "$cross" ]; then
        built=$packages/built
        cross_build "$built" --profile "$profile" "${crates[@]}"
        # It only writes the manual pages and the completions. tools/vm builds it in the same way.
        cargo build --locked --workspace --all-features --bin oldwire --test guest
        runnable=$target/debug/oldwire
    else
        cargo build --locked --profile "$profile" "${crates[@]}"
        built=$target/${profile/#dev/debug}
        runnable=$built/oldwire
    fi
}

# copy TREE FOLDER PATH...: copies files and folders of the checkout.
copy() {
    mkdir -p "$1/$2"
    tar -c --exclude=__pycache__ --mode=go-w,a+rX "${@:3}" | tar -x --no-same-owner -C "$1/$2"
}

# The crates that are linked in ask for their notices to go with them.
notices() {
    local name release licence file
    cargo tree --locked "${crates[@]}" --edges normal,no-proc-macro --prefix none --format '{p} {l}' |
        sed '/^oldwire/d; /^$/d; s/ (\*)$//' | sort -u | while read -r name release licence; do
        printf '\n==== %s %s: %s\n\n' "$name" "${release#v}" "$licence"
        for file in "${CARGO_HOME:-$HOME/.cargo}"/registry/src/*/"$name-${release#v}"/{LICEN[CS]E,COPYRIGHT,NOTICE}*; do
            [ ! -f "$file" ] || cat "$file"
        done
    done
}

package_arch() { if [ -n "$cross" ]; then echo "$arch"; else dpkg --print-architecture; fi; }

lay_out_program() {
    local tree=$1 usr=$1/usr libdir
    libdir=/usr/lib/$(dpkg-architecture -a"$(package_arch)" -qDEB_HOST_MULTIARCH 2>/dev/null)
    install -D "$built/oldwire" "$usr/bin/oldwire"
    strip_for_target "$usr/bin/oldwire"
    DESTDIR=$tree PREFIX=/usr LIBDIR=$libdir userspace/capi/install "$built/liboldwire.so"
    strip_for_target "$tree$libdir/liboldwire.so.$version" --strip-unneeded
    DESTDIR=$tree PREFIX=/usr udev/install
    install -Dm644 -t "$tree$libdir/wireshark/plugins" wireshark/*.lua
    mkdir -p "$tree/etc/oldwire"

    "$runnable" manuals "$usr/share/man/man1"
    install -Dm644 -t "$usr/share/man/man3" userspace/capi/oldwire.3
    "$runnable" completions bash | install -Dm644 /dev/stdin "$usr/share/bash-completion/completions/oldwire"
    "$runnable" completions zsh | install -Dm644 /dev/stdin "$usr/share/zsh/vendor-completions/_oldwire"
    "$runnable" completions fish | install -Dm644 /dev/stdin "$usr/share/fish/vendor_completions.d/oldwire.fish"
    copy "$usr" share/doc/oldwire README.md docs examples
    notices | gzip -9n >"$usr/share/doc/oldwire/third-party-notices.gz"
}

lay_out_source() {
    local tree=$1 source=usr/src/oldwire-$version
    copy_module_source "$tree/$source"
    install -t "$tree/$source/tools" "$parts/oldwire-module"
    install -Dm644 -t "$tree/usr/share/man/man8" "$parts/oldwire-module.8"
    mkdir "$tree/usr/sbin"
    ln -s "../${source#usr/}/tools/oldwire-module" "$tree/usr/sbin/"
}

# Prints what the programs under the tree need. dpkg-shlibdeps wants to be in a source package.
libraries() (
    cd "$1/.." || exit
    mkdir -p debian "$1/DEBIAN" && touch debian/control
    local there=()
    [ -z "$cross" ] || there=(in_cross_root "$PWD" dpkg-architecture -a"$arch" -c)
    "${there[@]}" dpkg-shlibdeps -O "$1/usr/bin/oldwire" "$1"/usr/lib/*/liboldwire.so."$version" | sed 's/^shlibs:Depends=//'
    rm -r debian
)

add_papers() {
    local tree=$1 name=${1##*/}
    local doc=$tree/usr/share/doc/$name
    mkdir -p "$doc"
    { cat "$parts/copyright" && sed '1,2d; s/^$/./; s/^/ /' LICENSE-MIT; } >"$doc/copyright"
    printf 'oldwire (%s) unstable; urgency=medium\n\n  * Release %s.\n\n -- %s  %s\n' \
        "$version" "$version" "$maintainer" "$(date -uR -d "@$SOURCE_DATE_EPOCH")" | gzip -9n >"$doc/changelog.gz"
    find "$tree/usr/share/man" -type f -exec gzip -9n {} +
    [ ! -e "$parts/$name.lintian" ] || install -Dm644 "$parts/$name.lintian" "$tree/usr/share/lintian/overrides/$name"
}

# seal TREE ARCHITECTURE DEPENDENCIES: makes the package, and prints its path.
seal() {
    local tree=$1 name=${1##*/} size
    add_papers "$tree"
    size=$(du -sk --apparent-size "$tree" | cut -f1)
    copy "$tree" DEBIAN -C "$parts/$name" .
    printf '%s\n' "Package: $name" 'Source: oldwire' "Version: $version" "Architecture: $2" "Maintainer: $maintainer" \
        "Installed-Size: $size" "Depends: $3" | cat - "$parts/$name/control" >"$tree/DEBIAN/control"
    (cd "$tree" && find usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums)
    dpkg-deb --root-owner-group -Zxz -z1 --build "$tree" "$packages/${name}_${version}_$2.deb" >/dev/null
    echo "$packages/${name}_${version}_$2.deb"
}

build() {
    local trees=$packages/trees needed
    need cargo:cargo dpkg-shlibdeps:dpkg-dev strip:binutils
    export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
    compile
    rm -rf "$trees" "$packages"/*.deb
    lay_out_program "$trees/oldwire"
    needed=$(libraries "$trees/oldwire")
    seal "$trees/oldwire" "$(package_arch)" "$needed, systemd | systemd-standalone-sysusers | systemd-sysusers"
    lay_out_source "$trees/oldwire-source"
    seal "$trees/oldwire-source" all 'kmod, make'
    rm -r "$trees"
}
