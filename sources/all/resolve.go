package all

import "github.com/graphferry/graphferry/internal/address/alias"

// Resolve returns the location that an @alias or a jdbc: URL stands for. Any other location is returned as it is.
// The result may hold a password.
//
// The alias @shop is the environment variable GRAPHFERRY_CONNECTION_SHOP, or else the entry shop of the connections
// file: the one that GRAPHFERRY_CONNECTIONS names, or graphferry/connections.yaml in the user's configuration folder.
func Resolve(location string) (string, error) { return alias.Resolve(location) }
