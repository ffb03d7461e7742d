//go:build !race

package simulation_test

const usualSeeds = 2000
