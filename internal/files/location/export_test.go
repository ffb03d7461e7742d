package location

var NextLink = nextLink
