# The test on a real Wi-Fi stack. The Makefile includes this.

# The programs that it runs, each as PROGRAM:DEBIAN-PACKAGE.
VM_TOOLS := qemu-system-x86_64:qemu-system-x86 mmdebstrap:mmdebstrap cpio:cpio dpkg-deb:dpkg

.PHONY: test-vm

test-vm: have-go
	$(MAKE) test-tools TEST_TOOLS='$(VM_TOOLS)'
	$(MAKE) bin/vm/root.cpio deb tarball ARCH=amd64 DEB=bin/vm/meshd.deb TARBALL=bin/vm/meshd.tar.gz
	$(MAKE) deb ARCH=amd64 DEB=bin/vm/newer.deb VERSION=$(VERSION)+1
	GOARCH=amd64 $(GO) test -c $(VCS) -trimpath -o bin/vm/vm.test ./test/vm
	test/vm/boot.sh bin/vm $(TESTFLAGS)

bin/vm/root.cpio: test/vm/image.sh
	test/vm/image.sh bin/vm
