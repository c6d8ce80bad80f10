#!/usr/bin/env bash
# Makes the virtual machine's kernel (DIR/vmlinuz) and root file system
# (DIR/root.cpio) from the host's Debian mirror. Needs root.
set -euo pipefail
out=$(realpath -m "$1")
mkdir -p "$out"
work=$(mktemp -d)
trap 'rm -rf --one-file-system "$work"' EXIT
root=$work/root

# The kernel is unpacked and not installed: the machine needs few of its modules and no initrd.
# shellcheck disable=SC2016 # the hook's shell expands these
mmdebstrap --quiet --variant=apt --architectures=amd64 \
	--include=systemd-sysv,systemd-container,udev,dbus,kmod,iproute2,iputils-ping,iw,wireless-regdb,procps,sudo \
	--dpkgopt='force-unsafe-io' \
	--dpkgopt='path-exclude=/usr/share/locale/*' \
	--customize-hook='chroot "$1" useradd --create-home user' \
	--customize-hook='chroot "$1" sh -c "cd /root && apt-get -qq -o APT::Sandbox::User=root download \$(apt-cache depends linux-image-amd64 | sed -n \"s/.*Depends: //p\")"' \
	bookworm "$root" "deb ${MIRROR:-http://deb.debian.org/debian} bookworm main"
dpkg-deb --fsys-tarfile "$root"/root/linux-image-*.deb | tar -x -C "$work" --wildcards \
	'./boot/vmlinuz-*' '*/modules.*' '*/kernel/crypto' '*/rfkill.ko' '*/cfg80211.ko' '*/mac80211.ko' \
	'*/libarc4.ko' '*/virtio.ko' '*/virtio_ring.ko' '*/mac80211_hwsim.ko' '*/tun.ko' '*/overlay.ko' '*/autofs4.ko'
rm -r "$root"/root/linux-image-*.deb "$root"/usr/share/doc/*
cp -a "$work/lib/modules" "$root/usr/lib/"
chroot "$root" depmod "$(basename "$work"/lib/modules/*)"

mv "$work"/boot/vmlinuz-* "$out/vmlinuz"
(cd "$root" && find . | cpio --quiet -o -H newc) >"$out/root.tmp"
mv "$out/root.tmp" "$out/root.cpio"
