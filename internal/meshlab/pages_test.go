package meshlab

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

func TestUpPrintsWhereThePagesAre(t *testing.T) {
	needRoot(t)
	output := func(program string, args ...string) string {
		t.Helper()
		out, err := exec.Command(program, args...).CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %v\n%s", args, err, out)
		}
		return string(out)
	}
	programs := t.TempDir()
	output("go", "build", "-buildvcs=false", "-o", programs, "../../cmd/meshd", "../../cmd/meshctl")
	t.Setenv("PATH", programs+":"+os.Getenv("PATH"))
	t.Setenv(nameEnv, fmt.Sprintf("pages%d", os.Getpid()))
	t.Setenv(asMainEnv, "1")
	t.Cleanup(func() { output(os.Args[0], "down") })

	said := output(os.Args[0], "up", "line:2", "--http", "127.0.0.1:0")
	printed := regexp.MustCompile(`(http://\S+/)n1/\n`).FindStringSubmatch(said)
	if printed == nil {
		t.Fatalf("no address in %q", said)
	}
	for path, want := range map[string]string{"n1/": `src="main.js"`, "n1/view.json": `"name":"n2"`, "n2/metrics": `node="n2"`} {
		reply, err := http.Get(printed[1] + path)
		if err != nil {
			t.Fatal(err)
		}
		body, err := io.ReadAll(reply.Body)
		if reply.Body.Close(); err != nil || !strings.Contains(string(body), want) {
			t.Errorf("%s: %s, %v, and no %s in:\n%s", path, reply.Status, err, want, body)
		}
	}
}
