package main

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/pflag"

	"github.com/graphferry/graphferry/internal/usage/option"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sources"
)

// registerOptions adds a flag for each option that the struct behind pointer declares.
func registerOptions(flags *pflag.FlagSet, pointer any) {
	for _, o := range option.Of(pointer) {
		switch target := o.Target.(type) {
		case *string:
			flags.StringVar(target, o.Flag(), "", o.Help)
		case *bool:
			flags.BoolVar(target, o.Flag(), false, o.Help)
		case *int:
			flags.IntVar(target, o.Flag(), 0, o.Help)
		case *int64:
			if o.Unit == "bytes" {
				flags.Var((*byteSize)(target), o.Flag(), o.Help)
			} else {
				flags.Int64Var(target, o.Flag(), 0, o.Help)
			}
		case *time.Duration:
			flags.DurationVar(target, o.Flag(), 0, o.Help)
		case *[]string:
			flags.StringArrayVar(target, o.Flag(), nil, o.Help)
		case *map[string]string:
			flags.Var((*pairs)(target), o.Flag(), o.Help)
		case *map[string]any: // These are for the schemes that a program registers.
		default:
			panic(fmt.Sprintf("option %s has the type %T, for which there is no flag", o.Key, target))
		}
	}
}

// reportingTo returns the options with their warnings and notes going to a tally.
func reportingTo(tally *pipeline.Tally, options sources.Options) sources.Options {
	options.Warn, options.Note = tally.Warn, tally.Note
	return options
}

// byteSize is a flag such as 512MB.
type byteSize int64

func (s *byteSize) Type() string { return "size" }

func (s *byteSize) String() string {
	if *s == 0 {
		return "0"
	}
	return strings.ReplaceAll(humanize.Bytes(uint64(*s)), " ", "")
}

func (s *byteSize) Set(text string) error {
	size, err := humanize.ParseBytes(text)
	if err != nil || size > math.MaxInt64 {
		return errors.New("want a size such as 512MB or 2GiB")
	}
	*s = byteSize(size)
	return nil
}

// pairs is a flag such as a:x,b:y. It may be repeated, and a name may hold colons.
type pairs map[string]string

func (*pairs) Type() string   { return "pairs" }
func (*pairs) String() string { return "" }

func (p *pairs) Set(text string) error {
	if *p == nil {
		*p = pairs{}
	}
	name := ""
	for part := range strings.SplitSeq(text, ",") {
		cut := strings.LastIndex(part, ":")
		if cut < 0 {
			name += part + "," // The comma is part of a name.
			continue
		}
		(*p)[strings.TrimSpace(name+part[:cut])] = strings.TrimSpace(part[cut+1:])
		name = ""
	}
	if name != "" {
		return errors.New("want name:value, or several with commas between them")
	}
	return nil
}
