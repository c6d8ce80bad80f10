package bench

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strings"
)

// describeHost names what the figures depend on, as far as /proc tells.
func describeHost() string {
	read := func(path string) string {
		text, _ := os.ReadFile(path)
		return cmp.Or(strings.TrimSpace(string(text)), "unknown")
	}
	processor := runtime.GOARCH
	if m := regexp.MustCompile(`(?m)^model name\s*: (.+)$`).FindStringSubmatch(read("/proc/cpuinfo")); m != nil {
		processor = m[1]
	}
	release, _, _ := strings.Cut(read("/proc/sys/kernel/osrelease"), "-")
	return fmt.Sprintf("%d cores of %s, Linux %s, %s by default", runtime.NumCPU(), processor, release, read("/proc/sys/net/ipv4/tcp_congestion_control"))
}
