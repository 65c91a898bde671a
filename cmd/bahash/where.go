package main

import (
	"encoding/json"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/hashing"
)

func conditionFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "where", Usage: "only the rows of an index whose attributes meet `EXPR`, such as 'lang == \"en\" and year >= 2020'"},
		parameterFlag(),
	}
}

func parameterFlag() cli.Flag {
	return &cli.StringSliceFlag{Name: "param", KeepSpace: true, Usage: "the text for $NAME in EXPR, as `NAME=TEXT`; NAME:=JSON gives a number or a list"}
}

// condition returns that of a flag, which is none if it was not given.
func (c *call) condition(flag string) (hashing.Condition, error) {
	if !c.IsSet(flag) && c.IsSet("param") {
		return hashing.Condition{}, c.wrong("--param needs %s EXPR", dashed(flag))
	}
	if !c.IsSet(flag) {
		return hashing.Condition{}, nil
	}
	var parameters []hashing.Parameter
	for _, given := range c.StringSlice("param") {
		name, value, hasValue := strings.Cut(given, "=")
		name, isJSON := strings.CutSuffix(name, ":")
		switch {
		case !hasValue || isJSON && !json.Valid([]byte(value)):
			return hashing.Condition{}, c.wrong("--param needs NAME=TEXT or NAME:=JSON, not %q", given)
		case isJSON:
			parameters = append(parameters, hashing.Param(name, json.RawMessage(value)))
		default:
			parameters = append(parameters, hashing.Param(name, value))
		}
	}
	return hashing.Where(c.String(flag), parameters...), nil
}

func thresholdFlags() []cli.Flag {
	return []cli.Flag{
		&cli.Float64Flag{Name: "min-cosine", Usage: "in a cosine index: only rows with a cosine of at least `C`", DefaultText: "none"},
		&cli.Float64Flag{Name: "max-distance", Usage: "in an index: only rows within `D`, as search writes distances", DefaultText: "none"},
	}
}

// threshold returns that of the flags, which may be none.
func (c *call) threshold() (hashing.Threshold, error) {
	switch {
	case c.IsSet("min-cosine") && c.IsSet("max-distance"):
		return hashing.Threshold{}, c.wrong("give --min-cosine or --max-distance, not both")
	case c.IsSet("min-cosine"):
		return hashing.MinCosine(c.Float64("min-cosine")), nil
	case c.IsSet("max-distance"):
		return hashing.MaxDistance(c.Float64("max-distance")), nil
	}
	return hashing.Threshold{}, nil
}
