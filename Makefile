# sudo often drops Go's directory from PATH.
GO ?= $(shell command -v go || echo /usr/local/go/bin/go)

PREFIX  ?= /usr/local
BINDIR  ?= $(PREFIX)/bin
UNITDIR ?= $(PREFIX)/lib/systemd/system

LINT_VERSION := v2.15.0
GOLANGCI_LINT ?= bin/tools/$(LINT_VERSION)/golangci-lint

# Packages whose tests keep real time. Anything that runs beside them on a
# small machine makes their slots late.
REALTIME := ./internal/bench/... ./internal/daemon/... ./internal/lab/... ./internal/meshlab/... ./internal/traffic/... ./test/netns/...

# The programs that those tests run, each as PROGRAM:DEBIAN-PACKAGE.
TEST_TOOLS := ip:iproute2 ping:iputils-ping setpriv:util-linux prlimit:util-linux unshare:util-linux gpsd:gpsd nft:nftables tcpdump:tcpdump

CONCURRENT := ./internal/control/... ./internal/daemon/... ./internal/events/... ./internal/gpsd/... ./internal/kernelroutes/... \
	./internal/tunnel/... ./internal/traffic/... ./internal/web/... ./pkg/meshclient/... ./pkg/tun/...

SOAKTIME ?= 30m
FUZZTIME ?= 1m
# A pattern for the names of the fuzzers to run.
FUZZ ?= .

# The peers, and what the ns-3 medium is built from. A path stands for a library.
BENCH_TOOLS := ip:iproute2 ping:iputils-ping babeld:babeld yggdrasil:yggdrasil iperf3:iperf3 wg:wireguard-tools \
	g++:g++ /usr/include/ns3:libns3-dev /usr/include/gsl:libgsl-dev

define install-missing
@missing=; for tool in $(1); do \
	case $$tool in /*) [ -e "$${tool%:*}" ] ;; *) command -v "$${tool%:*}" >/dev/null ;; esac || missing="$$missing $${tool#*:}"; \
done; \
[ -z "$$missing" ] && exit; \
command -v apt-get >/dev/null || { echo "This needs what Debian packages as$$missing; install that and try again." >&2; exit 1; }; \
apt-get update -qq; \
DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $$missing
endef

# The go command fails if it cannot ask git for the version, as in a clone
# that another user owns.
VCS = $(shell git rev-parse HEAD >/dev/null 2>&1 || echo -buildvcs=false)

export CGO_ENABLED := 0

.PHONY: build demo bench bench-docs bench-tools test test-unit test-netns test-race soak fuzz test-browser test-exports test-tools lint clean have-go
.NOTPARALLEL:

build: have-go
	$(GO) build $(VCS) -trimpath -ldflags '$(STAMP)' -o bin/ ./cmd/...

demo: build
	bin/meshlab demo

test: test-tools test-unit test-netns

# Unit tests, and whole meshes on virtual time.
test-unit: have-go
	$(GO) test $(TESTFLAGS) $(filter-out $(shell $(GO) list $(VCS) $(REALTIME)),$(shell $(GO) list $(VCS) ./...))

# Real daemons in network namespaces, one package at a time.
test-netns: have-go test-tools
	$(GO) test -p 1 -count 1 $(TESTFLAGS) $(REALTIME)

# The web page in Chromium. SCREENSHOTS names a directory for pictures of it.
test-browser: have-go
	$(call install-missing,chromium:chromium fc-list:fontconfig)
	$(if $(SCREENSHOTS),mkdir -p "$(SCREENSHOTS)")
	$(GO) test -tags browser -count 1 -run TestPage $(TESTFLAGS) ./test/monitoring -screenshots="$(abspath $(SCREENSHOTS))"

# The metrics, the alerts and the graph, through the programs that they are for.
test-exports: have-go $(if $(shell command -v promtool),,bin/tools/promtool)
	$(call install-missing,neato:graphviz)
	PATH="$$PATH:$(CURDIR)/bin/tools" $(GO) test -tags exports -count 1 -run 'Promtool|Graphviz' $(TESTFLAGS) ./test/monitoring

# Installing Debian's package would start a Prometheus server, so it is only unpacked.
bin/tools/promtool:
	mkdir -p $(@D)/prometheus
	cd $(@D)/prometheus && { apt-get download -qq prometheus || { apt-get update -qq && apt-get download -qq prometheus; }; }
	dpkg-deb --extract $(@D)/prometheus/*.deb $(@D)/prometheus
	mv $(@D)/prometheus/usr/bin/promtool $@
	rm -r $(@D)/prometheus

# The packages that start goroutines, under the race detector, which needs cgo.
test-race: have-go test-tools
	$(call install-missing,gcc:gcc /usr/include/stdio.h:libc6-dev)
	CGO_ENABLED=1 $(GO) test -race -p 1 -count 1 $(TESTFLAGS) $(CONCURRENT)

# 25 daemons with traffic and churn, whose memory, descriptors and threads must stay flat.
soak: have-go test-tools
	$(GO) test ./test/netns -count 1 -timeout 0 -v -run '^TestSoak$$' -soak $(SOAKTIME)

# Each fuzzer in turn. The go command keeps an input that fails in the package's testdata.
fuzz: have-go
	@failed=; for file in $$(grep -rl --include='*_test.go' '^func Fuzz' cmd internal pkg); do \
		for name in $$(sed -n 's/^func \(Fuzz[A-Za-z0-9_]*\).*/\1/p' $$file | grep -E '$(FUZZ)'); do \
			echo "== $$name in $${file%/*}"; \
			$(GO) test ./$${file%/*} -run '^$$' -fuzz "^$$name\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 5s $(TESTFLAGS) || failed="$$failed $$name"; \
		done; \
	done; \
	[ -z "$$failed" ] || { echo "Failed:$$failed" >&2; exit 1; }

test-tools:
	@[ "$$(id -u)" = 0 ] || { echo 'The tests in network namespaces need root: run "sudo make test", or "make test-unit" for the rest.' >&2; exit 1; }
	$(call install-missing,$(TEST_TOOLS))

# meshd beside its peers, with the radio cases on ns-3.
bench: build bench-tools
	bin/meshlab bench --medium test/ns3/wifi $(BENCHFLAGS)

# The same, and the results go into the manual.
bench-docs: build bench-tools
	bin/meshlab bench --medium test/ns3/wifi --out docs/benchmarks --page docs/benchmarks.md $(BENCHFLAGS)

bench-tools: have-go
	@[ "$$(id -u)" = 0 ] || { echo 'The benchmarks need root: run "sudo make bench".' >&2; exit 1; }
	$(call install-missing,$(BENCH_TOOLS))
	$(GO) build $(VCS) -trimpath -o bin/wireguard-go golang.zx2c4.com/wireguard
	test/ns3/wifi build

lint: have-go $(GOLANGCI_LINT)
	$(GO) vet $(VCS) ./...
	PATH="$$($(GO) env GOROOT)/bin:$$PATH" $(GOLANGCI_LINT) run ./...

bin/tools/$(LINT_VERSION)/golangci-lint:
	GOBIN="$(CURDIR)/$(@D)" $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

include packaging/packages.mk
include test/vm/vm.mk

clean:
	rm -rf bin dist

have-go:
	@command -v $(GO) >/dev/null || { echo 'Go is not on PATH: install it, or name it as in "make GO=/path/to/go".' >&2; exit 1; }
