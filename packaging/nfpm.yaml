# `make deb` sets the variables, and stages the files first.
name: meshd
arch: ${DEB_ARCH}
version: ${VERSION}
version_schema: none
section: net
priority: optional
maintainer: The meshd authors <meshd@localhost>
license: MIT
description: |
  mesh routing daemon that reserves bandwidth and delay
  meshd routes IP over Wi-Fi, Ethernet and UDP tunnels. It keeps time slots on
  stock Wi-Fi drivers, so that a download cannot ruin a call.
suggests:
  - iw
  - wireless-regdb
  - gpsd
contents:
  - src: ${STAGE}/
    dst: /usr
    type: tree
    expand: true
  # The config and the key are not the package's, so no upgrade touches them.
  - dst: /etc/meshd
    type: dir
    file_info:
      mode: 0755
scripts:
  postinstall: packaging/postinst
  preremove: packaging/prerm
  postremove: packaging/postrm
