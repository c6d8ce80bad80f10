#!/usr/bin/env bash
# Boots the machine that DIR describes and runs the test in it, with any further
# arguments as its flags. The machine has no disk and no network card.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
cd "$1"
shift
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

install -D -t "$work/tree/vm" vm.test meshd.deb newer.deb meshd.tar.gz "$here/../../docs/getting-started.md"
install "$here/init" "$work/tree"
echo "$@" >"$work/tree/vm/flags"
chmod -R a+rX "$work/tree"
(cat root.cpio && cd "$work/tree" && find . | cpio --quiet -o -H newc) >"$work/initrd"

# With -icount the machine's clock counts its instructions, a nanosecond each, and skips
# idle time. So its slots and timeouts do not depend on how fast or how busy the host is.
timeout --foreground "${VM_TIMEOUT:-45m}" qemu-system-x86_64 -accel tcg -icount shift=0,sleep=off \
	-cpu qemu64,+rdrand -smp 1 -m 2G -nodefaults -nic none -display none -serial stdio -no-reboot \
	-kernel vmlinuz -initrd "$work/initrd" \
	-append 'console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests init_on_alloc=0' </dev/null | tee console.log
grep -q '^test status 0' console.log
