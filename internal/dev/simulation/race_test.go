//go:build race

package simulation_test

// usualSeeds is low, since the race detector makes each take ten times as long.
const usualSeeds = 200
