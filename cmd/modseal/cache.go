package main

import (
	"errors"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/modseal/modseal/acquire"
	"github.com/modseal/modseal/internal/fault"
)

func cacheCommand() *cobra.Command {
	var cache acquire.Cache
	var asJSON bool
	var age days
	var maxSize size
	show := func(prefix string, entries []acquire.CacheEntry, err error) error {
		if asJSON && err == nil {
			printJSON(entries)
			return nil
		}
		for _, e := range entries {
			note := ""
			if e.Partial {
				note = "  partial"
			}
			say(os.Stdout, "%s%s  %d bytes  used %s%s", prefix, e.Digest, e.Size, e.LastUsed.Format(time.DateTime), note)
		}
		return err
	}
	list := &cobra.Command{
		Use: "list", Short: "List the cached modules", Example: "  modseal cache list", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			entries, err := cache.List(cmd.Context())
			return show("", entries, err)
		},
	}
	check := &cobra.Command{
		Use: "verify", Short: "Hash the cached modules, and list the damaged ones", Example: "  modseal cache verify", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			damaged, err := cache.Verify(cmd.Context())
			if err = show("damaged: ", damaged, err); err == nil && len(damaged) > 0 {
				return exitCode(exitRejected)
			}
			return err
		},
	}
	prune := &cobra.Command{
		Use: "prune", Short: "Remove modules by age or size, except those used in the last minute",
		Example: "  modseal cache prune --older-than 30d --max-size 2GB", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if age == 0 && maxSize == 0 {
				return fault.Option("give --older-than or --max-size")
			}
			removed, err := cache.Prune(cmd.Context(), acquire.PruneOptions{OlderThan: time.Duration(age), MaxSize: int64(maxSize)})
			return show("removed: ", removed, err)
		},
	}
	prune.Flags().Var(&age, "older-than", "remove what has not been used for this long, such as 12h or 30d")
	prune.Flags().Var(&maxSize, "max-size", "remove the longest unused until the rest fit, such as 500MB or 2GiB")
	cmd := group("cache", "List, verify and prune the cache", list, check, prune)
	cmd.PersistentFlags().StringVar(&cache.Dir, "cache-dir", "", "the cache `DIR` (default: modseal in the user's cache folder)")
	cmd.PersistentFlags().BoolVar(&asJSON, "json", false, "print a JSON array")
	return cmd
}

// size is a flag for a number of bytes, with an optional unit.
type size int64

func (s *size) String() string { return strconv.FormatInt(int64(*s), 10) }
func (s *size) Type() string   { return "SIZE" }

func (s *size) Set(value string) error {
	value = strings.ToLower(value)
	digits := strings.TrimRight(value, "bikmgt ")
	unit := map[string]float64{
		"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30, "ti": 1 << 40,
	}[strings.TrimSuffix(strings.TrimSpace(value[len(digits):]), "b")]
	n, err := strconv.ParseFloat(digits, 64)
	if n *= unit; err == nil && n >= 1 && n < 1<<62 {
		*s = size(n)
		return nil
	}
	return errors.New("it must be a positive size such as 500MB or 2GiB")
}

// days is a flag for a duration that also knows the unit d.
type days time.Duration

func (d *days) String() string { return strconv.FormatInt(int64(*d), 10) }
func (d *days) Type() string   { return "AGE" }

func (d *days) Set(value string) error {
	scale := time.Duration(1)
	if count, ok := strings.CutSuffix(value, "d"); ok {
		value, scale = count+"h", 24
	}
	duration, err := time.ParseDuration(value)
	*d = days(duration * scale)
	return err
}
