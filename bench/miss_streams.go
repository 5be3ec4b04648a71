package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/cachecost/cachecost/bench/internal/yamlfile"
	"github.com/cachecost/cachecost/fit/staged"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// stagedCacheEntry is a cache in a network file.
type stagedCacheEntry struct {
	Place    yamlfile.Place
	Name     string             `yaml:"name"`
	Stages   *int               `yaml:"stages"`
	Ratio    *float64           `yaml:"ratio"`
	Timer    time.Duration      `yaml:"timer"`
	TimerLaw *staged.Law        `yaml:"timer-law"`
	Rates    []float64          `yaml:"rates"`
	Parent   string             `yaml:"parent"`
	Parents  map[string]float64 `yaml:"parents"`
}

// MissStreams reads a YAML file that describes a network of staged caches, and
// returns the exact traffic through each. maxStates is [staged.Network.MaxStates].
// To build a network in code, use [staged.Network].
func MissStreams(ctx context.Context, path string, maxStates int) ([]staged.Flows, error) {
	if maxStates < 0 {
		return nil, usage.Errorf("--max-states must be above 0")
	}
	var file struct {
		Caches []stagedCacheEntry `yaml:"caches"`
	}
	if err := yamlfile.Read(path, 0, &file); err != nil {
		return nil, err
	}
	network := staged.Network{MaxStates: maxStates}
	for _, entry := range file.Caches {
		c := staged.Cache{Name: entry.Name, Timer: entry.Timer.Seconds(), Rates: entry.Rates, Parents: entry.Parents, Policy: staged.Policy{
			Stages: *cmp.Or(entry.Stages, new(2)), Ratio: *cmp.Or(entry.Ratio, new(10.0)), Law: *cmp.Or(entry.TimerLaw, new(staged.Exponential)),
		}}
		if entry.Timer == units.Forever {
			c.Timer = math.Inf(1)
		}
		if entry.Parent != "" {
			if entry.Parents != nil {
				return nil, entry.Place.Errorf("parents", "a cache has either a parent or parents: keep one")
			}
			c.Parents = map[string]float64{entry.Parent: 1}
		}
		network.Caches = append(network.Caches, c)
	}
	flows, err := network.Solve(ctx)
	if fault, ok := errors.AsType[*staged.CacheError](err); ok {
		return nil, file.Caches[fault.Index].Place.Errorf("name", "%s", fault.Reason)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return flows, nil
}
