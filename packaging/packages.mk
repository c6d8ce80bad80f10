# Installing and packaging. The Makefile includes this.

# A tag such as v1.2.0 gives 1.2.0, and the fifth commit after it 1.2.0+5.gHASH.
# Both dpkg and people can put these in order.
ifndef VERSION
VERSION := $(or $(shell git describe --tags --match 'v[0-9]*' 2>/dev/null | sed -E 's/^v//; s/-([0-9]+)-g/+\1.g/; s/-/~/g'),\
	$(shell n=$$(git rev-list --count HEAD 2>/dev/null) && echo 0.0.0+$$n.g$$(git rev-parse --short HEAD)),0.0.0)
endif
STAMP = -X github.com/meshd/meshd/internal/version.stamp=$(VERSION)

# What `make dist` builds, and the one that `make deb` and `make tarball` do.
ARCHES := amd64 arm64 armv7 mipsle
ARCH ?= $(patsubst arm,armv7,$(shell $(GO) env GOHOSTARCH))

# Routers with a MIPS processor seldom have a floating-point unit.
target.armv7  := GOARCH=arm GOARM=7
target.mipsle := GOARCH=mipsle GOMIPS=softfloat
debian.armv7  := armhf
debian.mipsle := mipsel
DEB_ARCH = $(or $(debian.$(ARCH)),$(ARCH))
DEB = dist/meshd_$(VERSION)_$(DEB_ARCH).deb
TARBALL = dist/meshd_$(VERSION)_linux_$(ARCH).tar.gz
STAGE = bin/stage/$(ARCH)

NFPM_VERSION := v2.48.0
NFPM ?= bin/tools/$(NFPM_VERSION)/nfpm

.PHONY: install uninstall share programs deb tarball dist

# unit,BINDIR,DIRECTORY installs the unit for programs in BINDIR.
unit = sed 's|/usr/local/bin|$(1)|' systemd/meshd.service | install -D -m 644 /dev/stdin "$(2)/meshd.service"

# copy-share,DIRECTORY leaves the owners and modes of existing directories alone.
copy-share = cd bin/share && find . -type f -exec install -D -m 644 {} "$(abspath $(1))/{}" \;

# Manuals, completions and the example config.
share: have-go
	rm -rf bin/share
	$(GO) run $(VCS) -trimpath -ldflags '$(STAMP)' ./packaging/manuals bin/share
	install -D -m 644 internal/config/example.toml bin/share/doc/meshd/examples/meshd.toml
	install -m 644 LICENSE bin/share/doc/meshd/copyright
	cp -r README.md docs examples bin/share/doc/meshd

# Leaves the config and the key to the operator, so it never overwrites them.
install: build share
	install -D -t "$(DESTDIR)$(BINDIR)" bin/meshd bin/meshctl bin/meshlab
	$(call unit,$(BINDIR),$(DESTDIR)$(UNITDIR))
	$(call copy-share,$(DESTDIR)$(PREFIX)/share)
	install -d "$(DESTDIR)/etc/meshd"

uninstall: share
	rm -f $(foreach program,meshd meshctl meshlab,"$(DESTDIR)$(BINDIR)/$(program)") "$(DESTDIR)$(UNITDIR)/meshd.service"
	cd bin/share && find . -type f -exec rm -f "$(abspath $(DESTDIR)$(PREFIX))/share/{}" \;

# meshd and meshctl for ARCH with their manuals, laid out as under /usr.
programs: share
	rm -rf $(STAGE)
	GOOS=linux $(or $(target.$(ARCH)),GOARCH=$(ARCH)) $(GO) build $(VCS) -trimpath -ldflags '-s -w $(STAMP)' -o $(STAGE)/bin/ ./cmd/meshd ./cmd/meshctl
	$(call copy-share,$(STAGE)/share)
	chmod -R u=rwX,go=rX $(STAGE)
	mkdir -p dist

deb: programs $(NFPM)
	$(call unit,/usr/bin,$(STAGE)/lib/systemd/system)
	DEB_ARCH=$(DEB_ARCH) VERSION=$(VERSION) STAGE=$(STAGE) $(NFPM) package -f packaging/nfpm.yaml -p deb -t $(DEB)

# To be unpacked into /usr/local with --strip-components=1. It lists no
# directories, so that tar leaves the modes of those that exist alone.
tarball: programs
	$(call unit,/usr/local/bin,$(STAGE)/lib/systemd/system)
	cd $(STAGE) && find * -type f | sort | tar -czf "$(abspath $(TARBALL))" \
		--owner=0 --group=0 --numeric-owner --transform 's|^|meshd_$(VERSION)/|' -T -

dist:
	for arch in $(ARCHES); do $(MAKE) deb tarball ARCH=$$arch VERSION=$(VERSION) || exit; done
	cd dist && sha256sum meshd_$(VERSION)_* >SHA256SUMS

bin/tools/$(NFPM_VERSION)/nfpm:
	GOBIN="$(CURDIR)/$(@D)" $(GO) install github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)
