# shellcheck shell=bash disable=SC2154 # Sourced by tools/vm.
# Survival: what a user without privileges cannot do.
# vm: checked

# shellcheck source=tests/vm/survival/common.sh
. "$checkout/tests/vm/survival/common.sh"

survives unprivileged 1
# Being root in a namespace of one's own changes nothing.
refuse 'CAP_NET_ADMIN' guest setpriv --reuid=65534 --regid=oldwire --clear-groups \
    unshare --user --map-root-user --net oldwire attach virtual:2,baud=9600

# A member may have the maker's rate, and is told why not more. Nothing answers on this port.
guest_start capped oldwire attach /dev/ttyS2,baud=9600 --ceiling --name capped
await guest test -e /dev/oldwire/capped
member=(guest setpriv --reuid=65534 --regid=oldwire --clear-groups oldwire x328 poll --station 22:20 --command 20:30)
refuse 'ceiling' "${member[@]}" --line /dev/oldwire/capped,baud=19200
refuse 'answer' "${member[@]}" --line /dev/oldwire/capped,baud=9600
