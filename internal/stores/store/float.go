package store

import "strconv"

// Widen returns the float64 that is written as f is: 0.1, not 0.10000000149011612.
func Widen(f float32) float64 {
	var buffer [32]byte
	wide, _ := strconv.ParseFloat(string(strconv.AppendFloat(buffer[:0], float64(f), 'g', -1, 32)), 64)
	return wide
}
