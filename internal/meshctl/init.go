package meshctl

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/firstrun"
	"github.com/meshd/meshd/internal/radiomode"
	"github.com/meshd/meshd/internal/safetext"
)

// maxKeyBytes is more than a key file has in any encoding.
const maxKeyBytes = 4096

func initCommand(o *options) *cobra.Command {
	var node firstrun.Node
	var path, keySource string
	cmd := &cobra.Command{
		Use:   "init INTERFACE",
		Short: "Write a config and a key for a new node",
		Long: "Write a config for one interface, and a key beside it. It never replaces a file, and needs no daemon.\n" +
			"Without --key it starts a new mesh, unless a key file is there already.",
		Example: "  meshctl init wlan0 --mode ibss --address 10.77.0.1/24\n" +
			"  meshctl init wlan0 --mode ibss --address 10.77.0.2/24 --key -",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("name the one interface that is to carry the mesh; this host has %s", interfaceNames())
			}
			return nil
		},
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			return meshInterfaces(), cobra.ShellCompDirectiveNoFileComp
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			node.Interface = args[0]
			if node.Radio.Mode == "" {
				if cmd.Flags().Changed("network") || cmd.Flags().Changed("channel") {
					return usageError{errors.New("--network and --channel need --mode ibss or --mode 802.11s")}
				}
				node.Radio = radiomode.Setting{}
			}
			text, err := node.Config()
			if err != nil {
				return usageError{err}
			}
			warning, err := checkInterface(node)
			if err != nil {
				return usageError{err}
			}
			written, err := firstrun.Write(path, text, keyReader(cmd, keySource))
			if err != nil {
				return err
			}
			if warning != "" {
				fmt.Fprintln(cmd.ErrOrStderr(), "meshctl:", safetext.Escape(warning))
			}
			return show(cmd, o, written, formatWritten)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Func("address", "this node's `PREFIX`, such as 10.77.0.1/24; may be repeated (default: an IPv6 address from the key and the name)", func(s string) error {
		p, err := netip.ParsePrefix(s)
		if err != nil {
			return errors.New("write an address with the prefix length of the whole mesh, such as 10.77.0.1/24")
		}
		node.Addresses = append(node.Addresses, p)
		return nil
	})
	flags.StringVar(&keySource, "key", "", "join the mesh whose key is in `FILE`; - reads it from the keyboard or a pipe")
	flags.StringVar(&node.Name, "name", "", "the node's `NAME` (default: the host name)")
	flags.StringVar((*string)(&node.Radio.Mode), "mode", "", "have meshd put the radio into `MODE` ibss or 802.11s (default: leave it as it is)")
	flags.StringVar(&node.Radio.Network, "network", radiomode.DefaultNetwork, "the SSID or mesh ID, a `NAME` that all nodes share")
	flags.IntVar((*int)(&node.Radio.Channel), "channel", int(radiomode.DefaultChannel), "the Wi-Fi channel `N` that all nodes share")
	flags.StringVarP(&path, "config", "c", config.DefaultPath, "write the config to `FILE`")
	modes := []string{string(radiomode.IBSS), string(radiomode.MeshPoint)}
	_ = cmd.RegisterFlagCompletionFunc("mode", cobra.FixedCompletions(modes, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

// checkInterface refuses what cannot work, and warns of what does not work yet.
func checkInterface(node firstrun.Node) (warning string, err error) {
	device, err := net.InterfaceByName(node.Interface)
	if err != nil {
		return fmt.Sprintf("%s does not exist, so meshd will wait for it; this host has %s", node.Interface, interfaceNames()), nil
	}
	switch s, err := radiomode.Read(device.Index); {
	case errors.Is(err, radiomode.ErrNoRadio) && node.Radio.Mode != "":
		return "", fmt.Errorf("%s is not a Wi-Fi interface; leave out --mode", node.Interface)
	case err == nil && node.Radio.Mode == "" && s.Mode == radiomode.Station:
		return node.Interface + ` is in station mode, which cannot keep slots; add mode = "ibss" or access = "csma" at the end of the config`, nil
	}
	return "", nil
}

// meshInterfaces returns the names of those that could carry a mesh.
func meshInterfaces() (names []string) {
	all, _ := net.Interfaces()
	for _, device := range all {
		if len(device.HardwareAddr) > 0 {
			names = append(names, device.Name)
		}
	}
	return names
}

func interfaceNames() string {
	names := meshInterfaces()
	if names == nil {
		return "no radio or Ethernet port"
	}
	return strings.Join(names, ", ")
}

// keyReader returns nil if there is no source.
func keyReader(cmd *cobra.Command, source string) func() ([]byte, error) {
	if source == "" {
		return nil
	}
	return func() ([]byte, error) {
		if source == "-" {
			return askKey(cmd)
		}
		if _, err := config.ParseKeys([]byte(source)); err == nil {
			return nil, errors.New("--key takes a file, since all users can see a command line; write --key - and paste the key")
		}
		f, err := os.Open(source)
		if err != nil {
			return nil, err
		}
		defer f.Close()
		return io.ReadAll(io.LimitReader(f, maxKeyBytes))
	}
}

// askKey reads one line from a terminal, and a whole key file from a pipe.
func askKey(cmd *cobra.Command) ([]byte, error) {
	in := io.LimitReader(cmd.InOrStdin(), maxKeyBytes)
	if f, ok := cmd.InOrStdin().(*os.File); !ok || !term.IsTerminal(int(f.Fd())) {
		return io.ReadAll(in)
	}
	fmt.Fprint(cmd.ErrOrStderr(), "Paste the mesh key: ")
	line, err := bufio.NewReader(in).ReadBytes('\n')
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return line, err
}

func formatWritten(w firstrun.Written) string {
	key := map[firstrun.Origin]string{
		firstrun.Generated: "Wrote a new key to %s. Give it to each other node with \"meshctl init --key\".\n",
		firstrun.Copied:    "Wrote the key to %s.\n",
		firstrun.Kept:      "Kept the key in %s.\n",
	}[w.Key]
	start := "sudo systemctl enable --now meshd"
	if w.Config != config.DefaultPath {
		start = "sudo meshd --config " + safetext.Escape(w.Config)
	}
	return fmt.Sprintf("Wrote %s.\n"+key+"Start the node with: %s\n", safetext.Escape(w.Config), safetext.Escape(w.KeyFile), start)
}
