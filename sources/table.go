package sources

// Table is one of the tables at a location: a file of a folder or an archive, a sheet, or a collection.
type Table struct {
	// Name is the sheet's or collection's, or the file's path from the folder, with slashes and without its endings.
	// It is empty for a source that has no name but its location.
	Name string
	// Location and Table are what an [Opener] needs to read it: Table goes into [Options].
	Location, Table string
}
