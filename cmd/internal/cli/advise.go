package cli

import (
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

func newAdviseCommand() *cobra.Command {
	var e bench.Experiment
	var custom, sizes []string
	cmd := &cobra.Command{
		Use:   "advise TRACE...",
		Short: "Find the size, policy and timer with the lowest monthly bill",
		Long: `Advise searches sizes, policies and timers for the lowest monthly bill, or for the
cheapest set-up that meets a target. It chooses on the first part of the trace
and scores on the rest. It gives the best stock cache (LRU or nginx), the best
custom policy, and the best timers for storage that is paid for as it is used.

A prices file is YAML. The defaults are these examples, so give your own:

  storage: 0.08/GB-month
  request: 0.40/1M         # for requests to the origin
  egress: 0.09/GB          # for bytes from the origin
  wait: 0                  # optional: for each second of waiting for the origin`,
		Example: `  cachecost advise access.log.gz --prices prices.yaml --current lru,100GiB
  cachecost advise access.log.gz --storage-price 5 --egress-price 0 --target miss=5%
  cachecost advise access.log.gz --prices prices.yaml --emit nginx > cache.conf`,
		Args: needTraces,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	question := addQuestionFlags(cmd)
	addPoliciesFlag(cmd, &custom, strings.Join(advice.DefaultPolicies(), ","))
	flags.Lookup("policies").Usage = "custom policies to try beside LRU and nginx, each as name:key=value, or all"
	flags.StringSliceVar(&sizes, "sizes", nil, "choose only from this `list` of sizes (default any)")
	addTrainFlag(cmd, &e.Train, "what to choose on; the rest is scored")
	windows := flags.Int("windows", advice.DefaultWindows, "equal parts of the scored time, for the spread of the saving")
	emit := flags.String("emit", "", "print this in place of the advice: nginx for a config snippet, timers for those of each class")
	completeWith(cmd, "emit", "nginx", "timers")
	cachePath := flags.String("cache-path", "/var/cache/nginx/cachecost", "the cache's `folder` in the nginx snippet")
	output := addOutputFlag(cmd)
	addSeedFlag(cmd, &e.Seed)
	addTraceFlags(cmd, &e.Read)
	addCostFlags(cmd, &e.Costs)
	addMemoryFlag(cmd, &e.Memory)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		write, err := adviceWriter(cmd, *emit, *output, *cachePath)
		if err != nil {
			return err
		}
		q, _, err := question()
		if err != nil {
			return err
		}
		report, finish := showProgress(cmd)
		e.Traces, e.Progress, q.Policies, q.Sizes, q.Windows = args, report, custom, sizes, *windows
		a, err := bench.Advise(cmd.Context(), e, q)
		finish()
		if err != nil {
			return err
		}
		warn(cmd, a.Warnings)
		return write(a)
	}
	return cmd
}

// adviceWriter checks what is to be printed, before any work is done.
func adviceWriter(cmd *cobra.Command, emit string, output reports.Format, cachePath string) (func(*advice.Advice) error, error) {
	out := cmd.OutOrStdout()
	switch emit {
	case "":
		return func(a *advice.Advice) error { return reports.WriteAdvice(out, output, a) }, nil
	case "timers":
		return func(a *advice.Advice) error { return reports.WriteClassTimers(out, output, a) }, nil
	case "nginx":
		if output != reports.Text {
			return nil, usage.Errorf("--emit nginx prints a snippet: drop --output, or drop --emit and read nginx_settings in the JSON")
		}
		return func(a *advice.Advice) error { return reports.WriteNginx(out, a, cachePath) }, reports.CheckNginxPath(cachePath)
	}
	return nil, usage.Unknown("--emit", emit, []string{"nginx", "timers"})
}

// addQuestionFlags adds the flags for prices, targets and today's set-up. The
// function that it returns reads them, and says whether the user gave any.
func addQuestionFlags(cmd *cobra.Command) func() (q advice.Question, asked bool, err error) {
	var q advice.Question
	var given bench.PriceList
	var limit units.Bytes
	var names []string
	add := func(name, kind, shown, help string, set func(string) error) {
		names = append(names, name)
		cmd.Flags().Var(&flagValue{set, kind, shown}, name, help)
	}
	text := func(into *string) func(string) error {
		return func(value string) error {
			if *into = value; strings.TrimSpace(value) == "" {
				return usage.Errorf("the value is missing")
			}
			return nil
		}
	}
	path := cmd.Flags().String("prices", "", "YAML `file` with the storage, request and egress prices; the flags below replace them")
	add("storage-price", "price", "0.08", "price of a GB-month of cache, or as in 0.02/GiB-hour", text(&given.Storage))
	add("request-price", "price", "0.40/1M", "price of one request to the origin, or as in 0.0004/1000", text(&given.Request))
	add("egress-price", "price", "0.09", "price of a GB from the origin, or as in 90/TB", text(&given.Egress))
	add("wait-price", "price", "", "price of a second of waiting for the origin, or as in 20/hour", text(&given.Wait))
	add("currency", "label", "$", "what the prices are in", text(&given.Currency))
	add("current", "policy,size", "", "today's set-up, such as lru,100GiB or nginx:inactive=1h,10GiB", text(&q.Current))
	listFlag(cmd, &q.Targets, advice.ParseTarget, "target", "", "ceilings to meet, such as miss=5% or bytes=10%")
	add("request-rate", "number", "", "requests a second: needed without timestamps, and otherwise speeds the trace up or down", func(value string) (err error) {
		if q.RequestRate, err = strconv.ParseFloat(strings.TrimSuffix(value, "/s"), 64); err != nil || !(q.RequestRate > 0) {
			return usage.Errorf("write a number above 0, such as 200")
		}
		return nil
	})
	add("object-size", "size", "", "give every object this size: needed if the trace has none", func(value string) (err error) {
		if q.ObjectSize, err = units.ParseBytes(value); err == nil && q.ObjectSize == 0 {
			return usage.Errorf("write a size above 0, such as 30kB")
		}
		return err
	})
	textFlag(cmd, &limit, "max-yaml", "size", "16MiB", "limit on the size of the prices file")
	return func() (advice.Question, bool, error) {
		if cmd.Flags().Changed("prices") && *path == "" {
			return q, true, usage.Errorf("--prices is empty: name a YAML file")
		}
		prices, err := bench.ReadPrices(*path, limit, given)
		q.Prices = &prices
		return q, slices.ContainsFunc(append(names, "prices", "target"), cmd.Flags().Changed), err
	}
}
