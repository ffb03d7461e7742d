package run

func newMirrorer(r *runner) loader {
	return &merger{runner: r, watch: &countWatch{reader: r.session}, folder: newFolder(r)}
}
